package main

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
	"github.com/sluice-operator/sluice/test/postgres"
)

// cutter stands before a database, and cuts a connection in each of the first writes that it sees:
// by turns just before the COMMIT arrives, and just after, so that only its answer is lost.
type cutter struct {
	net.Listener
	cuts atomic.Int64
}

func (p project) newCutter(database string, cuts int64) *cutter {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	p.must(err)
	c := &cutter{Listener: listener}
	c.cuts.Store(cuts)
	var relays sync.WaitGroup
	p.Cleanup(relays.Wait)
	p.Cleanup(func() { listener.Close() })
	relays.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			relays.Go(func() { c.relay(client, database) })
		}
	})
	return c
}

func (c *cutter) relay(client net.Conn, database string) {
	defer client.Close()
	server, err := net.Dial("tcp", database)
	if err != nil {
		return
	}
	var answers sync.WaitGroup
	defer answers.Wait()
	defer server.Close()
	answers.Go(func() {
		_, _ = io.Copy(client, server) // It ends when either side does.
		client.Close()
	})
	for data, wrote := make([]byte, 1<<16), false; err == nil; {
		var n int
		n, err = client.Read(data)
		wrote = wrote || bytes.Contains(data[:n], []byte("SET batch"))
		if wrote && bytes.HasSuffix(data[:n], []byte("commit\x00")) {
			if left := c.cuts.Add(-1); left >= 0 {
				client.Close()
				n *= int(left % 2)
				err = io.EOF
			}
		}
		_, _ = server.Write(data[:n]) // The next read shows a failure.
	}
}

func TestARestartOrACutConnectionLosesNothing(t *testing.T) {
	p := newProject(t)
	p.corpus(400)
	database := postgres.Start(t, "127.0.0.1")
	var requests atomic.Int64
	embedder := &openaitest.Server{Dimensions: 8, Fail: func([]string) int {
		if requests.Add(1) == 30 {
			database.Crash()
			if err := database.Resume(); err != nil {
				t.Error(err)
			}
		}
		return 0
	}}
	cutter := p.newCutter(database.Address, 4)
	spec := "embedding: {openai: {model: m, batchSize: 32, url: '" + p.host(embedder) + "'}}, " + folder
	p.job(spec+", workers: 3, index: {postgres: {dsnSecretRef: {name: pg}}}",
		secret("pg", fmt.Sprintf("stringData: {uri: 'postgresql://postgres@%s/postgres?sslmode=disable'}", cutter.Addr())))
	p.mentions(p.fails(exitFailed, "export", "-f", "job.yaml"), "no index yet")

	c := p.status().Counters
	if c.DocsIndexed != 400 || int(c.ChunksProcessed) != len(embedder.Texts()) || cutter.cuts.Load() > 0 || requests.Load() < 30 {
		t.Errorf("%+v, with %d texts embedded and %d cuts to come", c, len(embedder.Texts()), cutter.cuts.Load())
	}
	p.mentions(p.sluice("plan", "-f", "job.yaml"), "400 unchanged")
	rows := p.sluice("export", "-f", "job.yaml", "--vectors")
	p.job(spec)
	if p.status(); rows != p.sluice("export", "--vectors") {
		t.Error("the rows differ from those in SQLite")
	}
}

func TestACancelDoesNotWaitForADatabaseThatIsDown(t *testing.T) {
	p := newProject(t)
	database := postgres.Start(t, "127.0.0.1")
	p.job("mode: continuous, interval: 10ms, embedding: {hashed: {}}, sources: [{name: events, push: {}}], index: {postgres: {dsnSecretRef: {name: pg}}}",
		secret("pg", fmt.Sprintf("stringData: {uri: %q}", database.DSN("postgres", "postgres"))))
	s := p.serve()
	s.Await("the job to catch up", func() bool { return s.Status().Ready })
	database.Crash()
	s.Await("the job to say that it waits", func() bool { return !s.Status().Ready })
	s.Call(http.StatusOK, http.MethodPost, "/cancel", "")
	// It would else wait for five minutes.
	impatience := time.AfterFunc(2*time.Minute, func() { _ = s.cmd.Process.Kill() })
	defer impatience.Stop()
	if err := s.cmd.Wait(); s.cmd.ProcessState.ExitCode() != exitFailed {
		t.Errorf("it ended with %v", err)
	}
}
