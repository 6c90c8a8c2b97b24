package controllers

import (
	"cmp"
	"errors"
	"fmt"
	"time"
	_ "time/tzdata" // The image has no zone files.

	"github.com/robfig/cron/v3"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// currentRun returns the status to go on from: the stored one, or that of a new run if one is due.
func currentRun(job *v1alpha1.IngestionJob, now time.Time) v1alpha1.IngestionJobStatus {
	stored, hash := *job.Status.DeepCopy(), job.Spec.Hash()
	// Removing the annotation asks for nothing.
	request := cmp.Or(job.Annotations[v1alpha1.RunAnnotation], stored.LastHandledRun)
	due, _ := nextRun(job.Spec, stored.Run) // The status tells of a schedule that is wrong.
	switch {
	case stored.Run.ID == "":
	case job.Spec.Canceled || job.DeletionTimestamp != nil:
		return stored // Whatever else has changed waits until it is cleared.
	case stored.Phase == v1alpha1.PhaseCanceled, stored.Run.SpecHash != hash, stored.LastHandledRun != request:
	case stored.Phase.Finished() && !due.IsZero() && !now.Before(due):
	default:
		return stored
	}
	// The name follows from the run before, so it comes out the same if writing the status fails.
	return v1alpha1.IngestionJobStatus{
		Phase:          v1alpha1.PhaseNotStarted,
		Run:            v1alpha1.Run{ID: digest(10, string(job.UID), stored.Run.ID, hash, request), SpecHash: hash},
		LastHandledRun: request,
		Image:          stored.Image,
		Conditions:     stored.Conditions,
	}
}

// nextRun returns when the schedule is first due after a run began, or zero if there is no schedule,
// it is held, or the run has not begun. However often it is due after that, that makes one run.
func nextRun(spec v1alpha1.IngestionJobSpec, run v1alpha1.Run) (time.Time, error) {
	if spec.Schedule == "" {
		return time.Time{}, nil
	}
	schedule, err := cron.ParseStandard("CRON_TZ=" + cmp.Or(spec.TimeZone, "UTC") + " " + spec.Schedule)
	if err == nil && schedule.Next(time.Unix(0, 0)).IsZero() {
		err = errors.New("there is no such day")
	}
	if err != nil {
		return time.Time{}, fmt.Errorf("spec.schedule %q is never due: %w; correct it or remove it", spec.Schedule, err)
	}
	if spec.Paused || spec.Canceled || run.Since == nil {
		return time.Time{}, nil
	}
	return schedule.Next(run.Since.Time), nil
}
