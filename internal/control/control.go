// Package control is what people and programs can tell a job to do. The spec is the only truth, so
// in a cluster each order is a patch.
package control

import (
	"context"
	"errors"
	"fmt"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// Verb is an order.
type Verb string

// The orders.
const (
	Pause  Verb = "pause"
	Resume Verb = "resume"
	Cancel Verb = "cancel"
	// Rerun starts a new run, in place of any that is under way.
	Rerun Verb = "rerun"
	// Start is Rerun for a job that has finished, and Resume for any other.
	Start Verb = "start"
)

// ErrFinished says that an order has come too late.
var ErrFinished = errors.New("the job has finished")

// Check returns ErrFinished if the order would change nothing about a job in this phase. One that
// has a schedule can still be held.
func (v Verb) Check(phase v1alpha1.Phase, scheduled bool) error {
	if v != Rerun && v != Start && phase.Finished() && !scheduled {
		return fmt.Errorf("%w (%s), so there is nothing to %s", ErrFinished, phase, v)
	}
	return nil
}

// Apply gives the order to a job in a cluster, and updates job. A field that is cleared is removed,
// so a manifest in Git that omits it has nothing to revert.
func (v Verb) Apply(ctx context.Context, c client.Client, job *v1alpha1.IngestionJob) error {
	phase := job.Status.Phase
	if runIsDue(job) {
		phase = "" // It is that of a run which is about to be replaced.
	}
	if err := v.Check(phase, job.Spec.Schedule != ""); err != nil {
		return err
	}
	if v == Resume && job.Spec.Canceled {
		return fmt.Errorf("%w (it is canceled), so there is nothing to resume", ErrFinished)
	}
	patch := client.MergeFrom(job.DeepCopy())
	switch {
	case v == Pause || v == Resume:
		job.Spec.Paused = v == Pause
	case v == Cancel:
		job.Spec.Canceled = true
	case v == Start && !phase.Finished() && !job.Spec.Canceled:
		job.Spec.Paused = false
	default:
		job.Spec.Paused, job.Spec.Canceled = false, false
		metav1.SetMetaDataAnnotation(&job.ObjectMeta, v1alpha1.RunAnnotation, time.Now().UTC().Format(time.RFC3339Nano))
	}
	return c.Patch(ctx, job, patch, client.FieldOwner("sluice-control"))
}

// Pending reports whether a job has changed in a way that its status does not show yet.
func Pending(job *v1alpha1.IngestionJob) bool {
	return job.Status.ObservedGeneration != job.Generation || rerunIsAsked(job)
}

func rerunIsAsked(job *v1alpha1.IngestionJob) bool {
	request := job.Annotations[v1alpha1.RunAnnotation]
	return request != "" && request != job.Status.LastHandledRun && !job.Spec.Canceled
}

func runIsDue(job *v1alpha1.IngestionJob) bool {
	changed := job.Spec.Hash() != job.Status.Run.SpecHash || job.Status.Phase == v1alpha1.PhaseCanceled
	return rerunIsAsked(job) || Pending(job) && changed && !job.Spec.Canceled
}
