package controllers

import (
	"context"
	"errors"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/client-go/tools/events"
	"k8s.io/utils/keymutex"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// docs/security.md gives the reason for each right.
//
// +kubebuilder:rbac:groups=ingest.sluice.dev,resources=ingestionjobs,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=ingest.sluice.dev,resources=ingestionjobs/status;ingestionjobs/finalizers,verbs=update
// +kubebuilder:rbac:groups=batch,resources=jobs,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=coordination.k8s.io,resources=leases,verbs=get;list;watch;create;update
// +kubebuilder:rbac:groups=rbac.authorization.k8s.io,resources=roles;rolebindings,verbs=list;watch;create;update
// +kubebuilder:rbac:groups="",resources=serviceaccounts;services,verbs=list;watch;create
// +kubebuilder:rbac:groups="",resources=secrets,verbs=create
// +kubebuilder:rbac:groups="",resources=persistentvolumeclaims,verbs=get;list;watch;create
// +kubebuilder:rbac:groups="",resources=pods,verbs=list;watch;delete
// +kubebuilder:rbac:groups="",resources=configmaps,verbs=get
// +kubebuilder:rbac:groups="",resources=events,verbs=list
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create;patch

// jobReconciler runs IngestionJobs.
type jobReconciler struct {
	// client reads from the cache, which holds only what the operator made; live does not.
	client client.Client
	live   client.Reader
	events events.EventRecorder
	// image is the workers' default.
	image string

	memory     *memory
	indexLocks keymutex.KeyMutex
}

// Reconcile implements reconcile.Reconciler.
func (r *jobReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	stored := &v1alpha1.IngestionJob{}
	if err := r.client.Get(ctx, request.NamespacedName, stored); err != nil {
		r.memory.forget(request.NamespacedName)
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	now := time.Now()
	if stored.DeletionTimestamp != nil {
		return r.finalize(ctx, stored, now)
	}
	if err := r.setFinalizer(ctx, stored, stored.Spec.DeletionPolicy == v1alpha1.DeletionDelete); err != nil {
		return reconcile.Result{}, err
	}
	job := stored.DeepCopy()
	job.Status = currentRun(stored, now)

	o, err := r.observe(ctx, job, now)
	if err != nil {
		return reconcile.Result{}, err
	}
	o.obstacle, err = r.advance(ctx, job, o)

	// The status is written even after an error, so that it tells all that is known.
	job.Status = status(job, o, now)
	postponed, writeErr := r.writeStatus(ctx, stored, job, now)
	if err := errors.Join(err, writeErr); err != nil {
		return reconcile.Result{}, err
	}
	return reconcile.Result{RequeueAfter: soonest(postponed, nextLook(job, o, now))}, nil
}

// advance does what can be done for a job, and returns what stands in its way.
func (r *jobReconciler) advance(ctx context.Context, job *v1alpha1.IngestionJob, o observed) (*obstacle, error) {
	o.obstacle = refusal(job.Spec)
	p := desired(job, o, r.image)
	err := r.apply(ctx, job, p)
	if err == nil && p.ensure != nil && o.batchJob != nil && o.lacksWorker() {
		if err = r.checkPodsCreated(ctx, o.batchJob); err == nil {
			err = r.checkVolumes(ctx, job, true)
		}
	}
	if found, ok := errors.AsType[*obstacle](err); ok {
		return found, nil
	}
	return o.obstacle, err
}

// nextLook returns when something may have changed that no watch would tell of, or 0 for never.
func nextLook(job *v1alpha1.IngestionJob, o observed, now time.Time) (next time.Duration) {
	if due := job.Status.NextRunAt; job.Status.Phase.Finished() && due != nil {
		return max(due.Sub(now), time.Millisecond)
	} else if job.Status.Phase.Finished() {
		return 0
	}
	staleAfter := job.Spec.Heartbeat.StaleAfter.Value()
	for _, w := range o.workers {
		if w.due() || w.mute {
			next = soonest(next, staleAfter-w.silence%staleAfter)
		}
	}
	if c := meta.FindStatusCondition(job.Status.Conditions, v1alpha1.ConditionReconciling); c != nil && o.lacksWorker() {
		// A fresh wait is likely to end soon, and an old one is not.
		next = soonest(next, min(max(now.Sub(c.LastTransitionTime.Time)/4, 2*time.Second), 30*time.Second))
	}
	return next
}

// soonest returns the shorter of two delays, of which 0 means never.
func soonest(a, b time.Duration) time.Duration {
	if a == 0 || b == 0 {
		return a + b
	}
	return min(a, b)
}
