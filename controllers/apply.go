package controllers

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// apply carries out a plan. Its error is an *obstacle if the job has to wait, or cannot run.
func (r *jobReconciler) apply(ctx context.Context, job *v1alpha1.IngestionJob, p plan) error {
	for _, object := range p.remove {
		err := r.client.Delete(ctx, object, client.PropagationPolicy(metav1.DeletePropagationBackground), client.Preconditions{UID: new(object.GetUID())})
		if client.IgnoreNotFound(err) != nil {
			return fmt.Errorf("deleting %s: %w", describe(object), err)
		}
		if _, isPod := object.(*corev1.Pod); isPod {
			r.events.Eventf(job, object, corev1.EventTypeWarning, "WorkerReplaced", "Delete", "deleted pod %s, which stayed unhealthy", object.GetName())
		}
	}
	if err := errors.Join(r.setSuspended(ctx, p.suspend, true), r.setSuspended(ctx, p.resume, false)); err != nil {
		return err
	}
	for _, object := range p.ensure {
		if err := r.ensure(ctx, object); err != nil {
			return err
		}
	}
	if p.start != nil {
		return r.start(ctx, job, p.start)
	}
	if p.token {
		return r.create(ctx, tokenSecret(job))
	}
	return nil
}

func (r *jobReconciler) setSuspended(ctx context.Context, b *batchv1.Job, suspended bool) error {
	if b == nil || ptr.Deref(b.Spec.Suspend, false) == suspended {
		return nil
	}
	err := r.client.Patch(ctx, b, client.RawPatch(types.MergePatchType, fmt.Appendf(nil, `{"spec":{"suspend":%t}}`, suspended)))
	if client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("setting spec.suspend of %s: %w", describe(b), err)
	}
	return nil
}

func (r *jobReconciler) start(ctx context.Context, job *v1alpha1.IngestionJob, b *batchv1.Job) error {
	if err := r.checkBuffers(ctx, job); err != nil {
		return err
	}
	if err := r.checkVolumes(ctx, job, false); err != nil {
		return err
	}
	key := indexKey(job)
	r.indexLocks.LockKey(key)
	defer r.indexLocks.UnlockKey(key) //nolint:errcheck // It always returns nil.
	if err := r.checkIndexFree(ctx, job); err != nil {
		return err
	}
	if err := r.create(ctx, tokenSecret(job)); err != nil {
		return err
	}
	return r.create(ctx, b)
}

// ensure creates an object if it is missing. Only rights are kept in step after that: a Lease is
// its worker's to write, and a claim its user's.
func (r *jobReconciler) ensure(ctx context.Context, want client.Object) error {
	key := client.ObjectKeyFromObject(want)
	have := reflect.New(reflect.TypeOf(want).Elem()).Interface().(client.Object)
	err := r.client.Get(ctx, key, have)
	if _, shared := want.(*corev1.PersistentVolumeClaim); shared && apierrors.IsNotFound(err) {
		// A user may have made it, and a full quota would refuse it rather than say that it exists.
		err = r.live.Get(ctx, key, have)
	}
	if apierrors.IsNotFound(err) {
		return r.create(ctx, want)
	} else if err != nil {
		return err
	}

	before := have.DeepCopyObject()
	switch have := have.(type) {
	case *rbacv1.Role:
		have.Rules = want.(*rbacv1.Role).Rules
	case *rbacv1.RoleBinding:
		have.Subjects = want.(*rbacv1.RoleBinding).Subjects
	default:
		return nil
	}
	if equality.Semantic.DeepEqual(before, have) {
		return nil
	}
	return r.client.Update(ctx, have)
}

func (r *jobReconciler) create(ctx context.Context, object client.Object) error {
	switch err := r.client.Create(ctx, object); {
	case err == nil || apierrors.IsAlreadyExists(err): // The cache is behind.
		return nil
	case apierrors.IsInvalid(err):
		return &obstacle{message: fmt.Sprintf("the spec makes an invalid object: %v", err), final: true}
	case apierrors.IsForbidden(err) || apierrors.IsBadRequest(err):
		return refused(describe(object), err.Error())
	default:
		return fmt.Errorf("creating %s: %w", describe(object), err)
	}
}

func describe(object client.Object) string {
	return fmt.Sprintf("%s %q", reflect.TypeOf(object).Elem().Name(), object.GetName())
}
