// Package jobstatus turns what workers report into a job's status. The operator and `sluice run`
// both use it, so a status reads the same in a cluster and on a laptop.
package jobstatus

import (
	"cmp"
	"encoding/json"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// ReportAnnotation holds a Report, as JSON, on the worker's Lease.
const ReportAnnotation = "ingest.sluice.dev/report"

// Report is a worker's account of itself. All of its times are by the worker's clock.
type Report struct {
	Run            string             `json:"run"`
	Time           time.Time          `json:"time"`
	Phase          v1alpha1.Phase     `json:"phase"`
	StartedAt      time.Time          `json:"startedAt,omitzero"`
	FinishedAt     time.Time          `json:"finishedAt,omitzero"`
	LastError      string             `json:"lastError,omitempty"`
	Counters       v1alpha1.Counters  `json:"counters"`
	RecentFailures []v1alpha1.Failure `json:"recentFailures,omitempty"`
	// CaughtUp says that the worker of a continuous job has been in step with all its sources.
	CaughtUp bool `json:"caughtUp,omitempty"`
	// Buffers are by the IngressBuffer's name.
	Buffers map[string]v1alpha1.BufferMetrics `json:"buffers,omitempty"`

	// Waiting says what holds the worker up, if that is something outside it.
	Waiting string `json:"waiting,omitempty"`
	// Working says that the worker has work and waits for nothing, so LastProgress should be recent.
	Working      bool      `json:"working,omitempty"`
	LastProgress time.Time `json:"lastProgress,omitzero"`
	// LastCommit is when the run last added or removed content, or caught up. Crashes before it are forgiven.
	LastCommit time.Time `json:"lastCommit,omitzero"`
	// Stopped says that the process has left, so no further heartbeat is due from it.
	Stopped bool `json:"stopped,omitempty"`
}

// FromLease returns the Lease's report on a run, or nil if it has none.
func FromLease(lease *coordinationv1.Lease, run string) *Report {
	var report Report
	if json.Unmarshal([]byte(lease.Annotations[ReportAnnotation]), &report) != nil || report.Run != run {
		return nil
	}
	return &report
}

// Sum sets the counters, failures and start of a status from the workers' reports, and its last
// error if they have one.
func Sum(status *v1alpha1.IngestionJobStatus, reports []Report) {
	status.Counters, status.RecentFailures, status.LastError = v1alpha1.Counters{}, nil, ""
	for _, report := range reports {
		status.Counters.Add(report.Counters)
		status.RecentFailures = append(status.RecentFailures, report.RecentFailures...)
		status.LastError = cmp.Or(status.LastError, report.LastError)
		if status.StartedAt == nil {
			status.StartedAt = Time(report.StartedAt)
		}
	}
	status.RecentFailures = status.RecentFailures[max(0, len(status.RecentFailures)-v1alpha1.MaxRecentFailures):]
}

// Time returns t as the API server stores it, or nil if it is zero.
func Time(t time.Time) *metav1.Time {
	if t.IsZero() {
		return nil
	}
	return new(metav1.NewTime(t).Rfc3339Copy())
}

// OfOne returns the status of a job that has one worker and no operator.
func OfOne(report Report) v1alpha1.IngestionJobStatus {
	status := v1alpha1.IngestionJobStatus{Phase: report.Phase, FinishedAt: Time(report.FinishedAt)}
	Sum(&status, []Report{report})
	progress := Indexing
	switch {
	case report.Phase == v1alpha1.PhasePaused:
		progress = Paused
	case report.Waiting != "":
		progress = Verdict{Reason: v1alpha1.ReasonWorkerWaiting, Message: report.Waiting}
	case report.CaughtUp:
		progress = CaughtUp
	}
	SetConditions(&status, progress, nil, report.Time)
	return status
}
