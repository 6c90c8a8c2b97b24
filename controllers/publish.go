package controllers

import (
	"context"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// countersInterval is the least time between two writes of a status that differs only in its counts.
const countersInterval = 2 * time.Second

// writeStatus stores a status that has changed, or returns how long it has to wait.
func (r *jobReconciler) writeStatus(ctx context.Context, stored, job *v1alpha1.IngestionJob, now time.Time) (postponed time.Duration, err error) {
	if equality.Semantic.DeepEqual(stored.Status, job.Status) {
		return 0, nil
	}
	recalled := r.memory.of(job)
	if wait := postponement(stored.Status, job.Status, now.Sub(recalled.statusWrite)); wait > 0 {
		return wait, nil
	}
	// An update, unlike a patch, fails if it was decided from a stale copy. The newer one is then
	// on its way, and brings another reconcile.
	if err := r.client.Status().Update(ctx, job.DeepCopy()); apierrors.IsConflict(err) || apierrors.IsNotFound(err) {
		return 0, nil
	} else if err != nil {
		return 0, fmt.Errorf("writing the status: %w", err)
	}
	recalled.statusWrite = now
	for _, n := range news(stored.Status, job.Status) {
		r.events.Eventf(job, nil, n.kind, n.reason, n.reason, "%s", note(n.message))
	}
	return 0, nil
}

// postponement returns how long a changed status has to wait, some time after the last write.
func postponement(stored, status v1alpha1.IngestionJobStatus, since time.Duration) time.Duration {
	if equality.Semantic.DeepEqual(withoutCounts(stored), withoutCounts(status)) {
		return max(countersInterval-since, 0)
	}
	return 0
}

// note cuts a message to the 1 KiB that an event holds.
func note(message string) string { return strings.ToValidUTF8(message[:min(len(message), 1000)], "") }

func withoutCounts(status v1alpha1.IngestionJobStatus) v1alpha1.IngestionJobStatus {
	status = *status.DeepCopy()
	status.Counters, status.RecentFailures = v1alpha1.Counters{}, nil
	if degraded := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionDegraded); degraded != nil {
		degraded.Message = ""
	}
	return status
}

// notice is an event to record.
type notice struct {
	kind, reason, message string
}

// news returns an event for each transition between two statuses.
func news(before, after v1alpha1.IngestionJobStatus) []notice {
	var notices []notice
	for _, kind := range []string{v1alpha1.ConditionReady, v1alpha1.ConditionDegraded, v1alpha1.ConditionHeartbeatHealthy} {
		was, is := meta.FindStatusCondition(before.Conditions, kind), meta.FindStatusCondition(after.Conditions, kind)
		switch {
		case is == nil, was != nil && was.Reason == is.Reason && before.Run.ID == after.Run.ID:
		case was == nil && is.Reason == v1alpha1.ReasonBeating: // Running has said it.
		case is.Reason == v1alpha1.ReasonPausing, is.Reason == v1alpha1.ReasonResuming, is.Reason == v1alpha1.ReasonCanceling:
		default:
			notices = append(notices, notice{severity(is), is.Reason, is.Message})
		}
	}
	return notices
}

func severity(c *metav1.Condition) string {
	switch c.Reason {
	case v1alpha1.ReasonStarting, v1alpha1.ReasonRunning, v1alpha1.ReasonPaused, v1alpha1.ReasonCanceled,
		v1alpha1.ReasonCompleted, v1alpha1.ReasonCaughtUp, v1alpha1.ReasonBeating, v1alpha1.ReasonReplacingWorkers, v1alpha1.ReasonRemovingDocuments,
		v1alpha1.ReasonClaimUnbound, v1alpha1.ReasonIndexInUse, v1alpha1.ReasonWorkerWaiting:
		return corev1.EventTypeNormal
	}
	return corev1.EventTypeWarning
}
