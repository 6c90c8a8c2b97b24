// Package telemetry gives Prometheus the metrics of the operator and of workers. They are read from
// the status when it scrapes, so the two never disagree and the pipeline pays nothing for them.
package telemetry

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// identity labels every series. Prometheus keeps "job" and "namespace" for the target.
var identity = []string{"job_namespace", "job_name"}

// collector is a prometheus.Collector whose series are all made at each scrape.
type collector struct {
	descs   []*prometheus.Desc
	collect func(chan<- prometheus.Metric)
}

func (c *collector) declare(name, help string, labels ...string) *prometheus.Desc {
	desc := prometheus.NewDesc(name, help, append(identity[:2:2], labels...), nil)
	c.descs = append(c.descs, desc)
	return desc
}

func (c *collector) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range c.descs {
		descs <- desc
	}
}

func (c *collector) Collect(metrics chan<- prometheus.Metric) { c.collect(metrics) }

// series sends the samples of one job.
type series struct {
	metrics chan<- prometheus.Metric
	job     *v1alpha1.IngestionJob
}

func (s series) send(desc *prometheus.Desc, kind prometheus.ValueType, value float64, labels ...string) {
	s.metrics <- prometheus.MustNewConstMetric(desc, kind, value, append([]string{s.job.Namespace, s.job.Name}, labels...)...)
}

func (s series) sendEach(desc *prometheus.Desc, kind prometheus.ValueType, values map[string]int64) {
	for label, value := range values {
		s.send(desc, kind, float64(value), label)
	}
}

func documents(c v1alpha1.Counters) map[string]int64 {
	return map[string]int64{
		"indexed": c.DocsIndexed, "unchanged": c.DocsUnchanged, "deleted": c.DocsDeleted,
		"ignored": c.DocsIgnored, "failed": c.DocsError, "dropped": c.DocsDropped,
	}
}

func chunks(c v1alpha1.Counters) map[string]int64 {
	return map[string]int64{"embedded": c.ChunksProcessed, "skipped": c.ChunksSkipped, "refused": c.ChunksError}
}

func tokens(c v1alpha1.Counters) map[string]int64 {
	return map[string]int64{"embedded": c.TokensEmbedded, "saved": c.TokensSaved}
}
