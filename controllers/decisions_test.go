package controllers

import (
	"fmt"
	"strings"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
)

var noon = time.Date(2026, 3, 28, 12, 0, 0, 0, time.UTC)

type edit = func(*v1alpha1.IngestionJob)

// jobAt returns a job whose run began at noon and is in a phase, with later edits.
func jobAt(phase v1alpha1.Phase, edits ...edit) *v1alpha1.IngestionJob {
	minute := v1alpha1.Duration{Duration: metav1.Duration{Duration: time.Minute}}
	job := &v1alpha1.IngestionJob{ObjectMeta: metav1.ObjectMeta{Name: "job", UID: "uid"}, Spec: v1alpha1.IngestionJobSpec{
		KnowledgeBase: "kb", Workers: 1, MaxRestarts: new(int32(1)), Heartbeat: v1alpha1.Heartbeat{StaleAfter: minute, ProgressDeadline: minute},
	}}
	job.Status = currentRun(job, noon)
	job.Status.Phase, job.Status.Run.Since = phase, jobstatus.Time(noon)
	for _, apply := range edits {
		apply(job)
	}
	return job
}

func pause(job *v1alpha1.IngestionJob)   { job.Spec.Paused = true }
func cancel(job *v1alpha1.IngestionJob)  { job.Spec.Canceled = true }
func rechunk(job *v1alpha1.IngestionJob) { job.Spec.Chunking.Size++ }
func rerun(job *v1alpha1.IngestionJob) {
	job.Annotations = map[string]string{v1alpha1.RunAnnotation: "x"}
}

// nightly is due at 01:00 UTC, since the clocks go forward that night.
func nightly(job *v1alpha1.IngestionJob) {
	job.Spec.Schedule, job.Spec.TimeZone = "0 3 * * *", "Europe/Berlin"
}

func TestWhenANewRunIsDue(t *testing.T) {
	const due, week = 13 * time.Hour, 7 * 24 * time.Hour
	for name, c := range map[string]struct {
		job   *v1alpha1.IngestionJob
		after time.Duration
		want  bool
	}{
		"completed":                    {jobAt("Completed"), week, false},
		"failed, and paused":           {jobAt("Failed", pause), week, false},
		"edited in mid-run":            {jobAt("Running", rechunk), 0, true},
		"edited while canceled":        {jobAt("Canceled", cancel, rechunk, rerun), 0, false},
		"cancel cleared":               {jobAt("Canceled"), 0, true},
		"annotated":                    {jobAt("Completed", rerun), 0, true},
		"just before the schedule":     {jobAt("Completed", nightly), due - time.Second, false},
		"on schedule":                  {jobAt("Completed", nightly), due, true},
		"on schedule, after a failure": {jobAt("Failed", nightly), due, true},
		"on schedule, but running":     {jobAt("Running", nightly), week, false},
		"on schedule, but paused":      {jobAt("Completed", nightly, pause), week, false},
		"on schedule, but canceled":    {jobAt("Completed", nightly, cancel), week, false},
	} {
		if got := currentRun(c.job, noon.Add(c.after)).Run.ID != c.job.Status.Run.ID; got != c.want {
			t.Errorf("%s: want %t", name, c.want)
		}
	}
}

func TestMissedRunsCountAsOne(t *testing.T) {
	job, now := jobAt("Completed", nightly), noon.Add(7*24*time.Hour)
	job.Status = currentRun(job, now)
	job.Status = status(job, seen(reporting("Completed", 0)), now)
	if next := currentRun(job, now); next.Run.ID != job.Status.Run.ID || next.NextRunAt.Sub(now) != 13*time.Hour {
		t.Errorf("%+v", next)
	}
}

func podIn(phase corev1.PodPhase) *corev1.Pod {
	return &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: "pod"}, Status: corev1.PodStatus{Phase: phase}}
}

func reporting(phase v1alpha1.Phase, silence time.Duration) worker {
	return worker{report: &jobstatus.Report{Phase: phase, LastError: "cause"}, holder: "pod", silence: silence, pods: []*corev1.Pod{podIn(corev1.PodRunning)}}
}

func seen(workers ...worker) observed {
	b := &batchv1.Job{}
	b.Spec.Template.Spec.Containers = []corev1.Container{{}}
	return observed{batchJob: b, workers: workers}
}

func TestWhatIsDoneAndSaid(t *testing.T) {
	nothing, pending := observed{workers: make([]worker, 1)}, worker{pods: []*corev1.Pod{podIn(corev1.PodPending)}}
	running, completed := reporting("Running", 0), reporting("Completed", 0)
	mute := func(silence time.Duration) worker {
		return worker{mute: true, holder: "pod", silence: silence, pods: running.pods}
	}
	suspended, unreported := seen(worker{}), seen(worker{})
	suspended.batchJob.Spec.Suspend = new(true)
	unreported.now, unreported.batchJob.Status.Conditions = noon, []batchv1.JobCondition{{Type: batchv1.JobComplete, Status: corev1.ConditionTrue}}
	for name, c := range map[string]struct {
		job *v1alpha1.IngestionJob
		observed
		want string
	}{
		"new":                          {jobAt("NotStarted"), nothing, "NotStarted Starting: start"},
		"created paused":               {jobAt("NotStarted", pause), nothing, "NotStarted Paused:"},
		"an old pod lives":             {jobAt("NotStarted"), observed{workers: nothing.workers, formerPods: pending.pods}, "NotStarted ReplacingWorkers:"},
		"an old batch Job":             {jobAt("NotStarted"), observed{workers: nothing.workers, formerJobs: []*batchv1.Job{{}}}, "NotStarted ReplacingWorkers: remove"},
		"its batch Job went early":     {jobAt("Running"), nothing, "Running Starting: start"},
		"its batch Job went late":      {jobAt("Completed"), nothing, "Completed Completed:"},
		"one has yet to pause":         {jobAt("Running", pause), seen(reporting("Paused", 0), running), "Running Pausing:"},
		"the other is done":            {jobAt("Running", pause), seen(reporting("Paused", 0), completed), "Paused Paused:"},
		"one has yet to complete":      {jobAt("Running"), seen(completed, running), "Running Running:"},
		"completed before a cancel":    {jobAt("Running", cancel), seen(completed), "Completed Completed:"},
		"its last counts are to come":  {jobAt("Running", cancel), seen(running), "Running Canceling:"},
		"they will never come":         {jobAt("Running", cancel), seen(reporting("Running", time.Minute)), "Canceled Canceled:"},
		"canceled, with a pod left":    {jobAt("Canceled", cancel), seen(pending), "Canceled Canceled: suspend"},
		"one has failed":               {jobAt("Running"), seen(reporting("Failed", 0), pending), "Failed Failed: suspend"},
		"never reported":               {jobAt("NotStarted"), seen(mute(time.Minute)), "NotStarted HeartbeatStale:"},
		"never will":                   {jobAt("NotStarted"), seen(mute(10 * time.Minute)), "NotStarted HeartbeatStale: remove"},
		"never reported, and canceled": {jobAt("NotStarted", cancel), seen(mute(time.Minute)), "Canceled Canceled:"},
		"its pod has vanished":         {jobAt("Running"), seen(worker{report: &jobstatus.Report{Phase: "Running", CaughtUp: true}}), "Running Starting:"},
		"only one saw the cancel":      {jobAt("Running"), seen(reporting("Canceled", 0), running), "Running Running: suspend"},
		"suspended for no cause":       {jobAt("Running"), suspended, "Running Starting: resume"},
		"ended without a report":       {jobAt("NotStarted"), unreported, "Failed Failed: suspend"},
		"silent":                       {jobAt("Running"), seen(reporting("Running", 9*time.Minute)), "Running Running:"},
		"lost":                         {jobAt("Running"), seen(reporting("Running", 10*time.Minute)), "Running Running: remove"},
	} {
		s, p := status(c.job, c.observed, noon), desired(c.job, c.observed, "image")
		got := fmt.Sprintf("%s %s:%s", s.Phase, meta.FindStatusCondition(s.Conditions, v1alpha1.ConditionReady).Reason, strings.Repeat(" remove", len(p.remove)))
		if p.start != nil {
			got += " start"
		}
		if p.suspend != nil {
			got += " suspend"
		}
		if p.resume != nil {
			got += " resume"
		}
		if got != c.want {
			t.Errorf("%s: want %q, got %q", name, c.want, got)
		}
	}
}

func TestCountsWaitTwoSecondsAndAPhaseDoesNot(t *testing.T) {
	job, w := jobAt("Running"), reporting("Running", 0)
	w.report.Counters.DocsError = 1
	job.Status = status(job, seen(w), noon)
	if idle := status(job, seen(w), noon.Add(time.Hour)); !equality.Semantic.DeepEqual(idle, job.Status) {
		t.Errorf("time alone has changed the status to %+v", idle)
	}
	w.report.Counters.DocsError++
	counted := status(job, seen(w), noon)
	w.report.Phase = v1alpha1.PhaseCompleted
	got := fmt.Sprint(postponement(job.Status, counted, time.Second/2), postponement(job.Status, counted, 3*time.Second), postponement(job.Status, status(job, seen(w), noon), 0))
	if got != "1.5s 0s 0s" {
		t.Error(got)
	}
}
