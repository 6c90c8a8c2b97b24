package jobstatus

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// maxMessage keeps a message that quotes another component well within a condition's limit.
const maxMessage = 2000

// Verdict is a condition's content.
type Verdict struct {
	OK              bool
	Reason, Message string
}

// Where a run may stand while nothing holds it up.
var (
	Indexing = Verdict{false, v1alpha1.ReasonRunning, "indexing"}
	CaughtUp = Verdict{true, v1alpha1.ReasonCaughtUp, "caught up, and following the sources"}
	Paused   = Verdict{true, v1alpha1.ReasonPaused, "paused; clear spec.paused to go on"}
)

// SetConditions makes a status's conditions agree with its phase and counters.
//
// progress is where a run that has not finished stands: OK if it is where its spec asks it to be.
// heartbeat is nil while no worker is due to beat.
func SetConditions(status *v1alpha1.IngestionJobStatus, progress Verdict, heartbeat *Verdict, now time.Time) {
	ready, c := progress, status.Counters
	switch status.Phase {
	case v1alpha1.PhaseCompleted:
		ready = Verdict{true, v1alpha1.ReasonCompleted,
			fmt.Sprintf("%d indexed, %d unchanged, %d deleted", c.DocsIndexed, c.DocsUnchanged, c.DocsDeleted)}
	case v1alpha1.PhaseFailed:
		ready = Verdict{false, v1alpha1.ReasonFailed, status.LastError}
	case v1alpha1.PhaseCanceled:
		ready = Verdict{true, v1alpha1.ReasonCanceled, "canceled; clear spec.canceled to start a new run"}
	}

	ending := Verdict{true, ready.Reason, ready.Message}
	// These two concern the job rather than its run, so they count in any phase.
	if progress.Reason == v1alpha1.ReasonInvalidSchedule || progress.Reason == v1alpha1.ReasonRemovingDocuments {
		ready = progress
	}

	set := func(kind string, present bool, v Verdict) {
		if !present {
			meta.RemoveStatusCondition(&status.Conditions, kind)
			return
		}
		condition := metav1.Condition{
			Type: kind, Status: metav1.ConditionFalse, Reason: v.Reason, Message: Shorten(v.Message),
			ObservedGeneration: status.ObservedGeneration, LastTransitionTime: *Time(now),
		}
		if v.OK {
			condition.Status = metav1.ConditionTrue
		}
		meta.SetStatusCondition(&status.Conditions, condition)
	}
	// The conditions of an unusual state are present only while they are true.
	because := Verdict{true, ready.Reason, ready.Message}
	stalled := ready.Reason == v1alpha1.ReasonFailed || ready.Reason == v1alpha1.ReasonInvalidSchedule
	set(v1alpha1.ConditionReady, true, ready)
	set(v1alpha1.ConditionReconciling, !ready.OK && !stalled, because)
	set(v1alpha1.ConditionStalled, stalled, because)
	set(v1alpha1.ConditionFailed, status.Phase == v1alpha1.PhaseFailed, ending)
	set(v1alpha1.ConditionComplete, status.Phase == v1alpha1.PhaseCompleted, ending)
	degraded := degradation(status)
	set(v1alpha1.ConditionDegraded, degraded.OK, degraded)
	if heartbeat == nil {
		set(v1alpha1.ConditionHeartbeatHealthy, false, Verdict{})
	} else {
		set(v1alpha1.ConditionHeartbeatHealthy, true, *heartbeat)
	}
}

// degradation tells all that the index lacks, under the reason of the gravest.
func degradation(status *v1alpha1.IngestionJobStatus) Verdict {
	var v Verdict
	var messages []string
	note := func(applies bool, reason, message string) {
		if applies {
			v.OK, v.Reason, messages = true, cmp.Or(v.Reason, reason), append(messages, message)
		}
	}
	c := status.Counters
	note(status.LastError != "" && !status.Phase.Finished(), v1alpha1.ReasonSourceUnavailable, status.LastError)
	note(c.DocsError > 0, v1alpha1.ReasonDocumentsFailed, fmt.Sprintf("%d of %d documents failed; see status.recentFailures", c.DocsError, c.DocsSeen))
	note(c.DocsDropped > 0, v1alpha1.ReasonEventsDropped, fmt.Sprintf("a buffer dropped %d events; see `sluice failures`", c.DocsDropped))
	v.Message = strings.Join(messages, "; ")
	return v
}

// Shorten makes one line of a message, of a length that a status can hold.
func Shorten(message string) string {
	message = strings.Join(strings.Fields(message), " ")
	if len(message) > maxMessage {
		return strings.ToValidUTF8(message[:maxMessage], "") + "…"
	}
	return message
}
