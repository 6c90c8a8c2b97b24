package worker_test

import (
	"fmt"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
	"github.com/sluice-operator/sluice/runtime/worker"
	"github.com/sluice-operator/sluice/test/postgres"
)

func TestMain(m *testing.M) { postgres.Suite{M: m}.Run() }

const shared = `
{apiVersion: v1, kind: Secret, metadata: {name: db}, stringData: {uri: %q}}
---
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata: {name: job}
spec:
  knowledgeBase: kb
  sources: [{name: docs, files: {path: %q}}]
  embedding: {openai: {url: %q, model: m, batchSize: 32, concurrency: 2}}
  index: {postgres: {schema: %s, dsnSecretRef: {name: db}}}
`

// BenchmarkWorkers compares four workers with one, on Postgres and an embedding server that takes
// 200 ms. A rate is from their start to the last commit, so it leaves out building the HNSW index.
func BenchmarkWorkers(b *testing.B) {
	const documents = 10_000
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	dir := b.TempDir()
	for i := range documents {
		must(os.WriteFile(filepath.Join(dir, fmt.Sprint(i)), fmt.Appendf(nil, "Report %d of the lock keeper.", i), 0o644))
	}
	server := httptest.NewServer(&openaitest.Server{Latency: 200 * time.Millisecond})
	defer server.Close()

	rate := func(count int) float64 {
		dsn, schema := postgres.Shared(b)
		var set manifest.Set
		must(set.Add(b.Context(), "job.yaml", fmt.Appendf(nil, shared, dsn, dir, server.URL, schema)))
		var running errgroup.Group
		workers := make([]*worker.Worker, count)
		began := time.Now()
		for i := range workers {
			workers[i] = worker.New(worker.Options{
				Job: set.Jobs[0].IngestionJob, Host: worker.Laptop{Job: set.Jobs[0], Objects: &set},
				Run: "1", Number: i, Count: count, Log: slog.New(slog.DiscardHandler),
			})
			running.Go(func() error { return workers[i].Run(b.Context()) })
		}
		must(running.Wait())
		var took time.Duration
		var indexed int64
		for _, w := range workers {
			took, indexed = max(took, w.Report().LastCommit.Sub(began)), indexed+w.Report().Counters.DocsIndexed
		}
		if indexed != documents {
			b.Fatalf("%d were indexed: %s", indexed, workers[0].Report().LastError)
		}
		return documents / took.Seconds()
	}
	for b.Loop() {
		one, four := rate(1), rate(4)
		b.ReportMetric(one, "one-chunks/s")
		b.ReportMetric(four, "four-chunks/s")
		b.ReportMetric(four/one, "four/one")
	}
}
