package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/kube"
)

// project is a folder in which a test runs the command as a process of its own.
type project struct {
	testing.TB
	dir string
}

func newProject(t testing.TB) project { return project{t, t.TempDir()} }

func (p project) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p project) write(name, content string) {
	path := filepath.Join(p.dir, name)
	p.must(os.MkdirAll(filepath.Dir(path), 0o755))
	p.must(os.WriteFile(path, []byte(content), 0o644))
}

// job writes job.yaml, with the given fields of its spec in YAML's flow style.
func (p project) job(spec string, others ...string) {
	job := "apiVersion: ingest.sluice.dev/v1alpha1\nkind: IngestionJob\nmetadata: {name: job}\nspec: {knowledgeBase: kb, " + spec + "}"
	p.write("job.yaml", strings.Join(append(others, job), "\n---\n"))
}

// corpus writes documents of several paragraphs into docs, no two of them alike.
func (p project) corpus(documents int) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range documents {
		var text strings.Builder
		for range 1 + random.IntN(8) {
			for range 12 {
				fmt.Fprintf(&text, "w%d ", random.IntN(1e6))
			}
			text.WriteString("\n\n")
		}
		p.write(fmt.Sprintf("docs/%04d.txt", i), text.String())
	}
}

func (p project) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(p.Context(), "sluice", args...)
	cmd.Dir = p.dir
	return cmd
}

// sluice runs the command, which must succeed.
func (p project) sluice(args ...string) string {
	p.Helper()
	cmd := p.command(args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		p.Fatalf("sluice %s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

// fails runs the command, which must exit with a code, and returns all that it prints.
func (p project) fails(code int, args ...string) string {
	p.Helper()
	cmd := p.command(args...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code {
		p.Fatalf("sluice %s: want exit code %d, got %v\n%s", strings.Join(args, " "), code, err, out)
	}
	return string(out)
}

func (p project) mentions(text string, parts ...string) {
	p.Helper()
	p.must(kube.Mentions(text, parts...))
}

// status runs the job, which must complete.
func (p project) status(args ...string) (status v1alpha1.IngestionJobStatus) {
	p.Helper()
	p.must(json.Unmarshal([]byte(p.sluice(append([]string{"run", "-f", "job.yaml", "-o", "json"}, args...)...)), &status))
	return status
}

// host serves a handler for the test, and returns its URL.
func (p project) host(handler http.Handler) string {
	server := httptest.NewServer(handler)
	p.Cleanup(server.Close)
	return server.URL
}

func secret(name, data string) string {
	return "{apiVersion: v1, kind: Secret, metadata: {name: " + name + "}, " + data + "}"
}

// server is a run that listens.
type server struct {
	caller.Job
	cmd *exec.Cmd
}

func (p project) serve() server {
	p.Helper()
	cmd := p.command("run", "-f", "job.yaml", "--listen", "127.0.0.1:0")
	stderr, err := cmd.StderrPipe()
	p.must(err)
	p.must(cmd.Start())
	s := server{caller.Job{TB: p}, cmd}
	p.Cleanup(s.kill)
	lines := bufio.NewReader(stderr)
	line, _ := lines.ReadString('\n')
	var ok bool
	if s.URL, ok = strings.CutPrefix(strings.TrimSpace(line), "Listening on "); !ok {
		p.Fatalf("the run began with %q", line)
	}
	go io.Copy(io.Discard, lines) //nolint:errcheck // It ends with the process.
	return s
}

// kill may find the process gone.
func (s server) kill() {
	_ = s.cmd.Process.Kill()
	_ = s.cmd.Wait()
}

// pushJob writes a continuous job whose source "events" has a buffer with the given spec.
func (p project) pushJob(buffer string) {
	p.job("mode: continuous, embedding: {hashed: {}}, sources: [{name: events, push: {}, bufferRef: {name: b}}]",
		"apiVersion: ingest.sluice.dev/v1alpha1\nkind: IngressBuffer\nmetadata: {name: b}\nspec: {"+buffer+"}")
}
