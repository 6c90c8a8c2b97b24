package controllers

import (
	"context"
	"slices"
	"strconv"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// observed is all that the decisions about one job rest on.
type observed struct {
	now time.Time
	// batchJob is the current run's, or nil.
	batchJob *batchv1.Job
	// formerJobs and formerPods are left from earlier runs, or from a batch Job that was removed.
	formerJobs []*batchv1.Job
	formerPods []*corev1.Pod
	workers    []worker
	// obstacle, if set, is what keeps the workers from starting.
	obstacle *obstacle
}

// worker is one of the places that a run has for a pod.
type worker struct {
	// report is the last from this run, or nil.
	report *jobstatus.Report
	// holder is the pod that wrote it, and silence how long ago by the operator's clock.
	holder  string
	silence time.Duration
	// mute says that a pod runs and has not reported yet. It is then the holder, and silence is its own.
	mute bool
	// pods are all that this run has made for the place, the oldest first.
	pods []*corev1.Pod
}

// obstacle is something that a job waits for or, if it is final, fails by.
type obstacle struct {
	reason, message string
	final           bool
}

func (o *obstacle) Error() string { return o.message }

func (w worker) finished() bool { return w.report != nil && w.report.Phase.Finished() }

// due reports whether a process is expected to beat. One that has left or crashed is not: its
// successor is being waited for.
func (w worker) due() bool {
	if w.report == nil || w.mute || w.report.Stopped || w.finished() {
		return false
	}
	return slices.ContainsFunc(w.pods, func(pod *corev1.Pod) bool { return pod.Name == w.holder && !ended(pod) })
}

// newcomer returns the name of a pod that runs and has not reported, or "".
func (w worker) newcomer() string {
	for _, pod := range w.pods {
		if pod.Status.Phase == corev1.PodRunning && !w.finished() && (w.report == nil || pod.Name != w.holder) {
			return pod.Name
		}
	}
	return ""
}

func ended(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
}

// batchCondition returns a condition of the batch Job if it is true.
func (o observed) batchCondition(kind batchv1.JobConditionType) *batchv1.JobCondition {
	if o.batchJob != nil {
		for i, c := range o.batchJob.Status.Conditions {
			if c.Type == kind && c.Status == corev1.ConditionTrue {
				return &o.batchJob.Status.Conditions[i]
			}
		}
	}
	return nil
}

// observe reads what exists for a job from the cache.
func (r *jobReconciler) observe(ctx context.Context, job *v1alpha1.IngestionJob, now time.Time) (observed, error) {
	o := observed{now: now, workers: make([]worker, job.Spec.Workers)}
	ofJob := client.MatchingFields{fieldJobUID: job.Namespace + "/" + string(job.UID)}

	var batchJobs batchv1.JobList
	if err := r.client.List(ctx, &batchJobs, ofJob); err != nil {
		return o, err
	}
	for i := range batchJobs.Items {
		if b := &batchJobs.Items[i]; b.Name == batchJobName(job) && b.DeletionTimestamp == nil {
			o.batchJob = b
		} else {
			o.formerJobs = append(o.formerJobs, b)
		}
	}

	var pods corev1.PodList
	if err := r.client.List(ctx, &pods, ofJob); err != nil {
		return o, err
	}
	slices.SortFunc(pods.Items, func(a, b corev1.Pod) int { return a.CreationTimestamp.Compare(b.CreationTimestamp.Time) })
	for i := range pods.Items {
		o.place(&pods.Items[i])
	}

	for i := range o.workers {
		var lease coordinationv1.Lease
		key := client.ObjectKey{Namespace: job.Namespace, Name: workerpod.LeaseName(baseName(job), i)}
		if err := r.client.Get(ctx, key, &lease); client.IgnoreNotFound(err) != nil {
			return o, err
		}
		w := &o.workers[i]
		w.report, w.holder = jobstatus.FromLease(&lease, job.Status.Run.ID), ptr.Deref(lease.Spec.HolderIdentity, "")
		if newcomer := w.newcomer(); newcomer != "" {
			w.mute, w.holder = true, newcomer
		}
		w.silence = r.memory.of(job).silence(job, i, w.holder, &lease, now)
	}
	r.memory.of(job).noteOldestBeat(o.workers, now)
	return o, nil
}

func (o *observed) place(pod *corev1.Pod) {
	number, err := strconv.Atoi(pod.Annotations[batchv1.JobCompletionIndexAnnotation])
	current := o.batchJob != nil && pod.Labels[batchv1.ControllerUidLabel] == string(o.batchJob.UID)
	switch {
	case current && err == nil && number >= 0 && number < len(o.workers):
		o.workers[number].pods = append(o.workers[number].pods, pod)
	case !ended(pod):
		o.formerPods = append(o.formerPods, pod)
	}
}
