package controllers

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// status returns what a job's status should be. A run that has finished stays as it finished.
func status(job *v1alpha1.IngestionJob, o observed, now time.Time) v1alpha1.IngestionJobStatus {
	s := *job.Status.DeepCopy()
	s.ObservedGeneration, s.Service = job.Generation, serviceName(job)
	if !s.Phase.Finished() {
		if reports := o.reports(); len(reports) > 0 {
			jobstatus.Sum(&s, reports)
		}
		var cause string
		if s.Phase, cause = phase(job, o); s.Phase.Finished() {
			s.FinishedAt = jobstatus.Time(now)
		}
		s.LastError = jobstatus.Shorten(cmp.Or(cause, s.LastError))
	}
	if s.Run.Since == nil && s.Phase != v1alpha1.PhaseNotStarted {
		s.Run.Since = jobstatus.Time(now)
	}
	if o.batchJob != nil {
		s.Image = o.batchJob.Spec.Template.Spec.Containers[0].Image
	}
	standing := progress(job, s.Phase, o)
	next, err := nextRun(job.Spec, s.Run)
	if s.NextRunAt = jobstatus.Time(next); err != nil {
		standing = jobstatus.Verdict{Reason: v1alpha1.ReasonInvalidSchedule, Message: err.Error()}
	}
	var beats *jobstatus.Verdict
	if !s.Phase.Finished() {
		beats = heartbeat(job.Spec.Heartbeat, o.workers)
	}
	jobstatus.SetConditions(&s, standing, beats, now)
	return s
}

func (o observed) reports() []jobstatus.Report {
	var reports []jobstatus.Report
	for _, w := range o.workers {
		if w.report != nil {
			reports = append(reports, *w.report)
		}
	}
	return reports
}

// all reports whether every worker has reported one of these phases.
func (o observed) all(phases ...v1alpha1.Phase) bool {
	return !slices.ContainsFunc(o.workers, func(w worker) bool {
		return w.report == nil || !slices.Contains(phases, w.report.Phase)
	})
}

// some reports whether any worker has reported a phase.
func (o observed) some(phase v1alpha1.Phase) bool {
	return slices.ContainsFunc(o.workers, func(w worker) bool { return w.report != nil && w.report.Phase == phase })
}

// atRest reports whether no worker has counts left to give.
func (o observed) atRest(h v1alpha1.Heartbeat) bool {
	return !slices.ContainsFunc(o.workers, func(w worker) bool {
		running := slices.ContainsFunc(w.pods, func(pod *corev1.Pod) bool { return pod.Status.Phase == corev1.PodRunning })
		return !w.finished() && !w.stale(h) && (w.due() || running)
	})
}

// phase returns where an unfinished run stands now and, if it has failed, why.
func phase(job *v1alpha1.IngestionJob, o observed) (phase v1alpha1.Phase, cause string) {
	if o.all(v1alpha1.PhaseCompleted) {
		return v1alpha1.PhaseCompleted, ""
	}
	if o.atRest(job.Spec.Heartbeat) {
		if job.Spec.Canceled || o.some(v1alpha1.PhaseCanceled) {
			return v1alpha1.PhaseCanceled, ""
		}
		if cause := failure(job, o); cause != "" {
			return v1alpha1.PhaseFailed, cause
		}
	}
	switch {
	case o.all(v1alpha1.PhasePaused, v1alpha1.PhaseCompleted):
		return v1alpha1.PhasePaused, ""
	case len(o.reports()) > 0:
		return v1alpha1.PhaseRunning, ""
	}
	return job.Status.Phase, ""
}

// failure returns why the run cannot succeed, or "" if it may.
func failure(job *v1alpha1.IngestionJob, o observed) string {
	if o.obstacle != nil && o.obstacle.final {
		return o.obstacle.message
	}
	for i, w := range o.workers {
		if w.report != nil && w.report.Phase == v1alpha1.PhaseFailed {
			return w.report.LastError
		}
		if crashes := w.crashes(); !w.finished() && len(crashes) > int(*job.Spec.MaxRestarts) {
			return fmt.Sprintf("worker %d crashed more often than maxRestarts (%d) allows with no progress between; last, %s",
				i, *job.Spec.MaxRestarts, crash(crashes[len(crashes)-1]).message)
		}
	}
	// A worker that failed the batch Job on purpose has said why in its Lease, which may be seen later.
	if c := o.batchCondition(batchv1.JobFailed); c != nil && !slices.ContainsFunc(o.workers, worker.gaveUp) {
		return fmt.Sprintf("the batch Job %s failed: %s", o.batchJob.Name, cmp.Or(c.Message, c.Reason))
	}
	// Any last report has long been seen by now.
	if c := cmp.Or(o.batchCondition(batchv1.JobFailed), o.batchCondition(batchv1.JobComplete)); c != nil &&
		o.lacksWorker() && o.now.Sub(c.LastTransitionTime.Time) > job.Spec.Heartbeat.StaleAfter.Value() {
		return fmt.Sprintf("the batch Job %s ended without a worker's last report; see its pods' logs, and check spec.pod.image", o.batchJob.Name)
	}
	return ""
}

func (w worker) gaveUp() bool {
	return slices.ContainsFunc(w.pods, func(pod *corev1.Pod) bool {
		return termination(pod) != nil && termination(pod).ExitCode == workerpod.ExitFailed
	})
}

// progress says where a run that has not finished stands.
func progress(job *v1alpha1.IngestionJob, phase v1alpha1.Phase, o observed) jobstatus.Verdict {
	waiting := func(reason, message string) jobstatus.Verdict {
		return jobstatus.Verdict{Reason: reason, Message: message}
	}
	switch {
	case job.Spec.Canceled:
		return waiting(v1alpha1.ReasonCanceling, "waiting for the workers' final counts")
	case job.Spec.Paused && (phase == v1alpha1.PhasePaused || o.batchJob == nil && len(o.formerPods) == 0):
		return jobstatus.Paused
	}
	if obstacle := o.hindrance(job.Spec.Heartbeat); obstacle != nil {
		return waiting(obstacle.reason, obstacle.message)
	}
	switch {
	case job.Spec.Paused:
		return waiting(v1alpha1.ReasonPausing, "waiting for the workers to confirm the pause")
	case phase == v1alpha1.PhasePaused:
		return waiting(v1alpha1.ReasonResuming, "waiting for the workers to go on")
	case o.lacksWorker():
		return waiting(v1alpha1.ReasonStarting, "waiting for a worker's pod to start")
	case o.caughtUp():
		return jobstatus.CaughtUp
	}
	return jobstatus.Indexing
}

func (o observed) caughtUp() bool {
	return !slices.ContainsFunc(o.workers, func(w worker) bool { return w.report == nil || !w.report.CaughtUp })
}

// lacksWorker reports whether a place that has work to do has no process.
func (o observed) lacksWorker() bool {
	return slices.ContainsFunc(o.workers, func(w worker) bool { return !w.due() && !w.finished() })
}

// hindrance returns the most telling thing that the run waits for, if there is any.
func (o observed) hindrance(h v1alpha1.Heartbeat) *obstacle {
	if o.batchJob == nil && len(o.formerJobs)+len(o.formerPods) > 0 {
		message := "waiting for the previous run's batch Job to be removed"
		if len(o.formerPods) > 0 {
			message = fmt.Sprintf("waiting for pod %s of the previous run to end", o.formerPods[0].Name)
		}
		return &obstacle{reason: v1alpha1.ReasonReplacingWorkers, message: message}
	}
	// A claim that waits for its first consumer is unbound for as long as the pod has another fault.
	if o.obstacle != nil && o.obstacle.reason != v1alpha1.ReasonClaimUnbound {
		return o.obstacle
	}
	for _, w := range o.workers {
		if w.mute && w.stale(h) {
			return &obstacle{reason: v1alpha1.ReasonHeartbeatStale,
				message: fmt.Sprintf("pod %s runs but has never reported; check its log, and that it may reach the API server", w.holder)}
		}
		if w.due() && w.report.Waiting != "" {
			return &obstacle{reason: v1alpha1.ReasonWorkerWaiting, message: w.report.Waiting}
		}
		if found := w.podObstacle(); found != nil && !w.due() && !w.finished() {
			if o.obstacle != nil && found.reason == v1alpha1.ReasonUnschedulable {
				return &obstacle{reason: o.obstacle.reason, message: o.obstacle.message + ", and " + found.message}
			}
			return found
		}
	}
	return o.obstacle
}
