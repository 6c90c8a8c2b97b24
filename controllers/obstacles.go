package controllers

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	pipeline "github.com/sluice-operator/sluice/runtime/worker"
)

// The functions here ask the API server itself, and only while a job lacks a worker: watching
// every ConfigMap, claim and event of a cluster would cost far more than it saves. Each returns an
// *obstacle as its error if it finds one.

// checkVolumes looks for the objects that a pod mounts. A claim that is not bound stops nothing,
// since many bind only once a pod needs them, so it is reported only after the start.
func (r *jobReconciler) checkVolumes(ctx context.Context, job *v1alpha1.IngestionJob, started bool) error {
	var unbound error
	indexClaim, ours := indexClaimName(job)
	volumes, _ := volumes(job)
	for _, v := range volumes {
		var err error
		switch claim := v.PersistentVolumeClaim; {
		case v.ConfigMap != nil:
			err = r.checkConfigMap(ctx, job, v.ConfigMap.Name)
		case v.Secret != nil:
			err = r.checkSecret(ctx, job, v.Secret.SecretName)
		case claim != nil && (started || !ours || claim.ClaimName != indexClaim):
			var bound bool
			if bound, err = r.claimBound(ctx, job, claim.ClaimName); !bound && started && unbound == nil {
				unbound = &obstacle{reason: v1alpha1.ReasonClaimUnbound,
					message: fmt.Sprintf("PersistentVolumeClaim %q is not bound to a volume", claim.ClaimName)}
			}
		}
		if err != nil {
			return err
		}
	}
	return unbound
}

// checkBuffers looks, in the cache, for a policy for each buffer that the job names.
func (r *jobReconciler) checkBuffers(ctx context.Context, job *v1alpha1.IngestionJob) error {
	for _, name := range job.Spec.Buffers() {
		var b v1alpha1.IngressBuffer
		if err := r.client.Get(ctx, client.ObjectKey{Namespace: job.Namespace, Name: name}, &b); err != nil {
			return missing(err, "IngressBuffer", name, v1alpha1.ReasonBufferMissing)
		}
		if b.Status.Accepted != nil {
			continue
		}
		if err := pipeline.CheckBuffer(b.Spec); err != nil {
			return &obstacle{reason: v1alpha1.ReasonBufferInvalid, message: fmt.Sprintf("waiting for IngressBuffer %q to be valid: %v", name, err)}
		}
	}
	return nil
}

// checkConfigMap reads the metadata, and never the data.
func (r *jobReconciler) checkConfigMap(ctx context.Context, job *v1alpha1.IngestionJob, name string) error {
	object := &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "ConfigMap"}}
	err := r.live.Get(ctx, client.ObjectKey{Namespace: job.Namespace, Name: name}, object)
	return missing(err, "ConfigMap", name, v1alpha1.ReasonConfigMapMissing)
}

// checkSecret asks whether the Secret could be created, since the right to get its metadata would be
// the right to read every Secret. Any refusal but that it exists tells nothing, and stops nothing.
func (r *jobReconciler) checkSecret(ctx context.Context, job *v1alpha1.IngestionJob, name string) error {
	if r.client.Create(ctx, &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: job.Namespace, Name: name}}, client.DryRunAll) == nil {
		return absent("Secret", name, v1alpha1.ReasonSecretMissing)
	}
	return nil
}

func (r *jobReconciler) claimBound(ctx context.Context, job *v1alpha1.IngestionJob, name string) (bool, error) {
	var claim corev1.PersistentVolumeClaim
	key := client.ObjectKey{Namespace: job.Namespace, Name: name}
	err := r.client.Get(ctx, key, &claim)
	if apierrors.IsNotFound(err) { // The cache has only the operator's own.
		err = r.live.Get(ctx, key, &claim)
	}
	return claim.Status.Phase == corev1.ClaimBound, missing(err, "PersistentVolumeClaim", name, v1alpha1.ReasonClaimMissing)
}

func missing(err error, kind, name, reason string) error {
	if apierrors.IsNotFound(err) {
		return absent(kind, name, reason)
	}
	return err
}

func absent(kind, name, reason string) *obstacle {
	return &obstacle{reason: reason, message: fmt.Sprintf("waiting for %s %q, which does not exist in this namespace", kind, name)}
}

// checkPodsCreated looks for a refusal to create a pod, which shows only in the batch Job's events.
func (r *jobReconciler) checkPodsCreated(ctx context.Context, b *batchv1.Job) error {
	if b.Status.StartTime == nil || b.Status.Active+b.Status.Succeeded >= *b.Spec.Completions {
		return nil
	}
	var events corev1.EventList
	err := r.live.List(ctx, &events, client.InNamespace(b.Namespace), client.MatchingFields{"involvedObject.uid": string(b.UID)})
	if err != nil || len(events.Items) == 0 {
		return err
	}
	last := slices.MaxFunc(events.Items, func(a, b corev1.Event) int { return a.LastTimestamp.Compare(b.LastTimestamp.Time) })
	if last.Reason != "FailedCreate" {
		return nil
	}
	// The part before names a pod that never came to be, and differs with each try.
	_, why, found := strings.Cut(last.Message, " is forbidden: ")
	if !found {
		why = last.Message
	}
	return refused("a worker's pod", why)
}

func refused(what, why string) *obstacle {
	reason := v1alpha1.ReasonCreateRefused
	if strings.Contains(why, "quota") {
		reason = v1alpha1.ReasonQuotaExceeded
	}
	return &obstacle{reason: reason, message: fmt.Sprintf("%s cannot be created: %s", what, why)}
}

// indexKey is the same for all jobs that write one SQLite file.
func indexKey(job *v1alpha1.IngestionJob) string {
	claim, _ := indexClaimName(job)
	return job.Namespace + "/" + claim + "/" + job.Spec.KnowledgeBase
}

// checkIndexFree looks for another job that is writing the same SQLite file. The caller holds the
// lock of that file's key until its own batch Job exists.
func (r *jobReconciler) checkIndexFree(ctx context.Context, job *v1alpha1.IngestionJob) error {
	if job.Spec.Index.Postgres != nil {
		return nil
	}
	var rivals v1alpha1.IngestionJobList
	if err := r.client.List(ctx, &rivals, client.MatchingFields{fieldIndexKey: indexKey(job)}); err != nil {
		return err
	}
	for _, rival := range rivals.Items {
		rival.Status = currentRun(&rival, time.Now())
		if rival.UID == job.UID || rival.Status.Phase.Finished() {
			continue
		}
		// The cache may not have a batch Job that was created a moment ago.
		err := r.live.Get(ctx, client.ObjectKey{Namespace: job.Namespace, Name: batchJobName(&rival)}, &batchv1.Job{})
		if err == nil {
			return &obstacle{reason: v1alpha1.ReasonIndexInUse, message: fmt.Sprintf(
				"waiting for IngestionJob %q, which is writing knowledge base %q; SQLite has one writer at a time", rival.Name, job.Spec.KnowledgeBase)}
		} else if !apierrors.IsNotFound(err) {
			return err
		}
	}
	return nil
}
