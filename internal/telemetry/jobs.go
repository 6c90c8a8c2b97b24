package telemetry

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// Jobs returns the operator's metrics, which outlast the pods of a run. oldestBeat returns zero for
// a job of which no worker is due to beat.
func Jobs(list func() ([]v1alpha1.IngestionJob, error), oldestBeat func(*v1alpha1.IngestionJob) time.Time) prometheus.Collector {
	c := &collector{}
	var (
		phase     = c.declare("sluice_job_phase", "1 for the phase that a job is in.", "phase")
		condition = c.declare("sluice_job_condition", "1 for each condition that a job has.", "type", "status")
		age       = c.declare("sluice_job_heartbeat_age_seconds", "The silence of the worker that has been silent longest.")
		docs      = c.declare("sluice_job_documents", "Documents of the current run.", "outcome")
		pieces    = c.declare("sluice_job_chunks", "Chunks of the current run.", "outcome")
		bill      = c.declare("sluice_job_tokens", "Tokens of the current run.", "outcome")
	)
	c.collect = func(metrics chan<- prometheus.Metric) {
		jobs, err := list()
		if err != nil {
			metrics <- prometheus.NewInvalidMetric(phase, err)
		}
		for i := range jobs {
			s, status := series{metrics, &jobs[i]}, jobs[i].Status
			s.send(phase, prometheus.GaugeValue, 1, string(status.Phase))
			for _, held := range status.Conditions {
				s.send(condition, prometheus.GaugeValue, 1, held.Type, string(held.Status))
			}
			if beat := oldestBeat(s.job); !beat.IsZero() {
				s.send(age, prometheus.GaugeValue, time.Since(beat).Seconds())
			}
			s.sendEach(docs, prometheus.GaugeValue, documents(status.Counters))
			s.sendEach(pieces, prometheus.GaugeValue, chunks(status.Counters))
			s.sendEach(bill, prometheus.GaugeValue, tokens(status.Counters))
		}
	}
	return c
}
