package controllers

import (
	"context"
	"errors"
	"fmt"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// finalizer holds a job whose deletionPolicy is Delete until its documents are gone. No other job
// has one: owner references remove all that was made for it.
const finalizer = "ingest.sluice.dev/remove-documents"

// removalPoll is how often a removal is looked at. Its batch Job has no owner to tell.
const removalPoll = 2 * time.Second

func (r *jobReconciler) setFinalizer(ctx context.Context, job *v1alpha1.IngestionJob, present bool) error {
	if controllerutil.ContainsFinalizer(job, finalizer) == present {
		return nil
	}
	patch := client.MergeFromWithOptions(job.DeepCopy(), client.MergeFromWithOptimisticLock{})
	if !controllerutil.RemoveFinalizer(job, finalizer) {
		controllerutil.AddFinalizer(job, finalizer)
	}
	return client.IgnoreNotFound(r.client.Patch(ctx, job, patch))
}

// finalize lets a deleted job go once its documents have, and meanwhile says what it waits for.
func (r *jobReconciler) finalize(ctx context.Context, stored *v1alpha1.IngestionJob, now time.Time) (reconcile.Result, error) {
	if !controllerutil.ContainsFinalizer(stored, finalizer) {
		return reconcile.Result{}, nil
	}
	job, removal := stored.DeepCopy(), removalJob(stored, r.image)
	var err error
	if job.Spec.DeletionPolicy == v1alpha1.DeletionDelete && !r.namespaceEnding(ctx, job) {
		err = r.removeDocuments(ctx, job, removal, now)
	}
	if wait, ok := errors.AsType[*obstacle](err); ok {
		job.Status.ObservedGeneration = job.Generation
		jobstatus.SetConditions(&job.Status, jobstatus.Verdict{
			Reason: v1alpha1.ReasonRemovingDocuments, Message: wait.message + "; to leave the documents, set spec.deletionPolicy to Retain",
		}, nil, now)
		_, err := r.writeStatus(ctx, stored, job, now)
		return reconcile.Result{RequeueAfter: min(max(now.Sub(job.DeletionTimestamp.Time)/10, removalPoll), 15*removalPoll)}, err
	} else if err != nil {
		return reconcile.Result{}, err
	}
	if err := r.setFinalizer(ctx, job, false); err != nil {
		return reconcile.Result{}, err
	}
	return reconcile.Result{}, client.IgnoreNotFound(r.client.Delete(ctx, removal, client.PropagationPolicy(metav1.DeletePropagationBackground)))
}

// namespaceEnding reports whether no pod could ever be started. The refusal of a dry run tells that
// without any right to read namespaces.
func (r *jobReconciler) namespaceEnding(ctx context.Context, job *v1alpha1.IngestionJob) bool {
	err := r.client.Create(ctx, &corev1.ServiceAccount{ObjectMeta: ownedMeta(job, baseName(job))}, client.DryRunAll)
	return apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause)
}

// removeDocuments takes the next step of a removal. It returns an *obstacle until that is done.
func (r *jobReconciler) removeDocuments(ctx context.Context, job *v1alpha1.IngestionJob, removal *batchv1.Job, now time.Time) error {
	o, err := r.observe(ctx, job, now)
	if err != nil {
		return err
	}
	// A worker that started after the removal would bring the documents back.
	if o.batchJob != nil {
		o.formerJobs = append(o.formerJobs, o.batchJob)
	}
	if len(o.formerJobs)+len(o.formerPods) > 0 {
		return errors.Join(r.apply(ctx, job, plan{remove: removable(o.formerJobs)}), &obstacle{message: "waiting for the workers to end"})
	}

	var started batchv1.Job
	switch err := r.client.Get(ctx, client.ObjectKeyFromObject(removal), &started); {
	case apierrors.IsNotFound(err):
		if exists, err := r.indexExists(ctx, job); !exists {
			return err
		}
		if err := r.create(ctx, removal); err != nil {
			return err
		}
	case err != nil:
		return err
	case started.Status.Succeeded > 0:
		return nil
	default:
		if err := r.checkPodsCreated(ctx, &started); err != nil {
			return err
		}
	}
	if postgres := job.Spec.Index.Postgres; postgres != nil {
		if err := r.checkSecret(ctx, job, string(postgres.DSNSecretRef.Name)); err != nil {
			return err
		}
	}
	return &obstacle{message: fmt.Sprintf("waiting for the batch Job %s to remove the documents", removal.Name)}
}

// indexExists reports whether there is a database that could hold any of a job's documents.
func (r *jobReconciler) indexExists(ctx context.Context, job *v1alpha1.IngestionJob) (bool, error) {
	claim, _ := indexClaimName(job)
	if claim == "" {
		return true, nil
	}
	bound, err := r.claimBound(ctx, job, claim)
	if _, missing := errors.AsType[*obstacle](err); missing {
		return false, nil
	}
	return bound, err
}

// removalJob has no owner, since a foreground deletion would remove it at once.
func removalJob(job *v1alpha1.IngestionJob, image string) *batchv1.Job {
	return &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: job.Namespace, Name: prefix(job) + "-remove-" + digest(8, string(job.UID)),
			Labels: map[string]string{labelManagedBy: managedBy},
		},
		Spec: batchv1.JobSpec{
			// One that has failed makes way for another try, and one that is forgotten goes by itself.
			TTLSecondsAfterFinished: new(int32(600)),
			Template:                ErrandPod(job, image, workerpod.Removal(job)),
		},
	}
}
