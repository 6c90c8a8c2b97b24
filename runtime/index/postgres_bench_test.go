package index_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/test/postgres"
)

// load returns commits of 500 chunks of about 800 bytes, ten to a document.
func load(commits, dimensions int) (all []index.Commit) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := range commits {
		c := index.Commit{Vectors: scattered(random, 500, dimensions).Vectors}
		for i := range c.Vectors {
			v := &c.Vectors[i]
			for len(v.Text) < 800 {
				v.Text += fmt.Sprintf(" w%d", random.IntN(5000))
			}
			if v.Hash = hash(v.Text); i%10 == 0 {
				c.Changes = append(c.Changes, put(fmt.Sprint(n, "/", i)))
			}
			c.Changes[i/10].Chunks = append(c.Changes[i/10].Chunks, put("", v.Text).Chunks...)
		}
		all = append(all, c)
	}
	return all
}

// copyData returns vectors in COPY's binary format.
func copyData(vectors []index.Vector) []byte {
	data := append([]byte("PGCOPY\n\xff\r\n\x00"), make([]byte, 8)...)
	for _, v := range vectors {
		vector, _ := binary.Append(binary.BigEndian.AppendUint32(nil, uint32(len(v.Values))<<16), binary.BigEndian, v.Values)
		data = append(data, 0, 4)
		for _, field := range [][]byte{[]byte("kb"), []byte(v.Hash.String()), vector, []byte(v.Text)} {
			data = append(binary.BigEndian.AppendUint32(data, uint32(len(field))), field...)
		}
	}
	return append(data, 0xff, 0xff)
}

// BenchmarkAgainstCopy writes 20,000 chunks as Sluice does, with their documents and checkpoints, and
// by a bare binary COPY of the same batches into a table with only the same unique key. That table is
// plain, or tuned to keep vectors in their rows as ours does. The three take turns, batch by batch.
func BenchmarkAgainstCopy(b *testing.B) {
	commits := load(40, 384)
	spent := map[string]time.Duration{}
	timed := func(name string, do func() error) {
		began := time.Now()
		must(b, do())
		spent[name] += time.Since(began)
	}
	var bytesPerChunk float64
	for b.Loop() {
		dsn, schema := postgres.Shared(b)
		w, err := open(b, dsn, schema, "kb").Claim(b.Context(), index.Claim{Run: "1", Model: embed.Model{Kind: "test"}})
		must(b, err)
		conn, err := pgx.Connect(b.Context(), dsn)
		must(b, err)
		const columns = `(kb_id text COLLATE "C", content_hash text COLLATE "C", vector vector, content text, UNIQUE (kb_id, content_hash))`
		must(b, postgres.Exec(dsn, "CREATE TABLE "+schema+".plain "+columns+"; CREATE TABLE "+schema+".tuned "+columns+" WITH (toast_tuple_target = 8160)"))
		for _, c := range commits {
			timed("sluice", func() error { return w.Commit(b.Context(), c) })
			for _, table := range []string{"plain", "tuned"} {
				timed(table, func() error {
					_, err := conn.PgConn().CopyFrom(b.Context(), bytes.NewReader(copyData(c.Vectors)), "COPY "+schema+"."+table+" FROM STDIN (FORMAT binary)")
					return err
				})
			}
		}
		timed("hnsw", func() error { return w.Optimize(b.Context()) })
		must(b, conn.QueryRow(b.Context(), `SELECT sum(pg_total_relation_size(oid)) / 20000 FROM pg_class
			WHERE relnamespace = $1::regnamespace AND relkind = 'r' AND relname NOT IN ('plain', 'tuned')`, schema).Scan(&bytesPerChunk))
		must(b, conn.Close(b.Context()))
	}
	for name, total := range spent {
		b.ReportMetric(float64(total.Microseconds())/float64(b.N*20_000), name+"-µs/chunk")
	}
	b.ReportMetric(spent["sluice"].Seconds()/spent["plain"].Seconds(), "sluice/plain")
	b.ReportMetric(spent["sluice"].Seconds()/spent["tuned"].Seconds(), "sluice/tuned")
	b.ReportMetric(bytesPerChunk, "bytes/chunk")
}
