package telemetry

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/worker"
)

// Worker returns the handler of a worker's /metrics. The worker must not have started.
func Worker(w *worker.Worker) http.Handler {
	latency := prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "sluice_embedding_duration_seconds", Help: "The time that a batch of texts takes to embed, retries included.",
		Buckets:     prometheus.ExponentialBuckets(0.01, 2, 14),
		ConstLabels: prometheus.Labels{identity[0]: w.Job().Namespace, identity[1]: w.Job().Name},
	})
	w.Events.Embedded.Subscribe(func(_ context.Context, e mediator.Embedded) { latency.Observe(e.Took.Seconds()) })

	registry := prometheus.NewRegistry()
	registry.MustRegister(latency, pipeline(w), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return mux
}

func pipeline(w *worker.Worker) prometheus.Collector {
	c := &collector{}
	var (
		// A document that is tried again leaves the failed, so this one is no counter.
		docs    = c.declare("sluice_worker_documents", "This worker's documents in the current run.", "outcome")
		pieces  = c.declare("sluice_worker_chunks_total", "This worker's chunks in the current run.", "outcome")
		bill    = c.declare("sluice_worker_tokens_total", "This worker's tokens in the current run.", "outcome")
		pending = c.declare("sluice_buffer_pending", "Documents that wait for the loader.", "source", "lane")
		drained = c.declare("sluice_buffer_drained_total", "Documents handed to the loader.", "source", "lane")
		dropped = c.declare("sluice_buffer_dropped_total", "Events that the buffer's policy dropped.", "source", "lane")
	)
	c.collect = func(metrics chan<- prometheus.Metric) {
		s, counters := series{metrics, w.Job()}, w.Report().Counters
		s.sendEach(docs, prometheus.GaugeValue, documents(counters))
		s.sendEach(pieces, prometheus.CounterValue, chunks(counters))
		s.sendEach(bill, prometheus.CounterValue, tokens(counters))
		for _, flow := range w.Flows() {
			for name, lane := range flow.Lanes {
				s.send(pending, prometheus.GaugeValue, float64(lane.Pending), flow.Source, name)
				s.send(drained, prometheus.CounterValue, float64(lane.Drained), flow.Source, name)
				s.send(dropped, prometheus.CounterValue, float64(lane.Dropped), flow.Source, name)
			}
		}
	}
	return c
}
