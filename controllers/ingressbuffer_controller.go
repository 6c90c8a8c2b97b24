package controllers

import (
	"context"
	"fmt"
	"slices"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/tools/events"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/workerpod"
	pipeline "github.com/sluice-operator/sluice/runtime/worker"
)

// +kubebuilder:rbac:groups=ingest.sluice.dev,resources=ingressbuffers,verbs=get;list;watch
// +kubebuilder:rbac:groups=ingest.sluice.dev,resources=ingressbuffers/status,verbs=update

// bufferReconciler tells whether an IngressBuffer is valid, and sums what its instances report. The
// policy itself reaches the workers without it.
type bufferReconciler struct {
	client client.Client
	events events.EventRecorder
}

func addBufferReconciler(mgr manager.Manager) error {
	r := &bufferReconciler{client: mgr.GetClient(), events: mgr.GetEventRecorder("sluice")}
	return builder.ControllerManagedBy(mgr).
		For(&v1alpha1.IngressBuffer{}, builder.WithPredicates(specChanges)).
		Watches(&v1alpha1.IngestionJob{}, unhurried(buffersOfJob)).
		Watches(&coordinationv1.Lease{}, unhurried(r.buffersOfLease)).
		Complete(r)
}

// Reconcile implements reconcile.Reconciler.
func (r *bufferReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	var b v1alpha1.IngressBuffer
	if err := r.client.Get(ctx, request.NamespacedName, &b); err != nil {
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	users, err := r.observe(ctx, &b)
	if err != nil {
		return reconcile.Result{}, err
	}
	before := b.Status
	if b.Status = bufferStatus(&b, users, time.Now()); equality.Semantic.DeepEqual(before, b.Status) {
		return reconcile.Result{}, nil
	}
	if err := r.client.Status().Update(ctx, &b); apierrors.IsConflict(err) {
		return reconcile.Result{RequeueAfter: countersInterval}, nil
	} else if client.IgnoreNotFound(err) != nil {
		return reconcile.Result{}, fmt.Errorf("writing the status: %w", err)
	}
	if c := meta.FindStatusCondition(b.Status.Conditions, v1alpha1.ConditionStalled); c != nil && before.ObservedGeneration != b.Generation {
		r.events.Eventf(&b, nil, corev1.EventTypeWarning, c.Reason, c.Reason, "%s", note(c.Message))
	}
	return reconcile.Result{}, nil
}

// observe returns, for each job that uses a buffer, the reports of its current run.
func (r *bufferReconciler) observe(ctx context.Context, b *v1alpha1.IngressBuffer) (map[string][]jobstatus.Report, error) {
	var jobs v1alpha1.IngestionJobList
	if err := r.client.List(ctx, &jobs, client.InNamespace(b.Namespace), client.MatchingFields{fieldBuffer: b.Name}); err != nil {
		return nil, err
	}
	users := map[string][]jobstatus.Report{}
	for _, job := range jobs.Items {
		users[job.Name] = nil
		for i := range int(job.Spec.Workers) {
			var lease coordinationv1.Lease
			key := client.ObjectKey{Namespace: job.Namespace, Name: workerpod.LeaseName(baseName(&job), i)}
			if err := r.client.Get(ctx, key, &lease); client.IgnoreNotFound(err) != nil {
				return nil, err
			}
			if report := jobstatus.FromLease(&lease, job.Status.Run.ID); report != nil {
				users[job.Name] = append(users[job.Name], *report)
			}
		}
	}
	return users, nil
}

// bufferStatus returns what a buffer's status should be.
func bufferStatus(b *v1alpha1.IngressBuffer, users map[string][]jobstatus.Report, now time.Time) v1alpha1.IngressBufferStatus {
	s := v1alpha1.IngressBufferStatus{ObservedGeneration: b.Generation, Accepted: b.Status.Accepted, Conditions: slices.Clone(b.Status.Conditions)}
	for job, reports := range users {
		s.Jobs = append(s.Jobs, job)
		for _, report := range reports {
			s.Add(report.Buffers[b.Name])
		}
	}
	slices.Sort(s.Jobs)

	ready := metav1.Condition{
		Type: v1alpha1.ConditionReady, Status: metav1.ConditionTrue, Reason: v1alpha1.ReasonAccepted, Message: "the policy is valid",
		ObservedGeneration: b.Generation, LastTransitionTime: *jobstatus.Time(now),
	}
	if err := pipeline.CheckBuffer(b.Spec); err != nil {
		ready.Status, ready.Reason, ready.Message = metav1.ConditionFalse, v1alpha1.ReasonInvalidExpression, jobstatus.Shorten(err.Error())
		stalled := ready
		stalled.Type, stalled.Status = v1alpha1.ConditionStalled, metav1.ConditionTrue
		meta.SetStatusCondition(&s.Conditions, stalled)
	} else {
		s.Accepted = &b.Spec
		meta.RemoveStatusCondition(&s.Conditions, v1alpha1.ConditionStalled)
	}
	meta.SetStatusCondition(&s.Conditions, ready)
	return s
}

func buffersOfJob(_ context.Context, job client.Object) []string {
	return job.(*v1alpha1.IngestionJob).Spec.Buffers()
}

func (r *bufferReconciler) buffersOfLease(ctx context.Context, lease client.Object) []string {
	var job v1alpha1.IngestionJob
	if owner := metav1.GetControllerOf(lease); owner == nil || r.client.Get(ctx, client.ObjectKey{Namespace: lease.GetNamespace(), Name: owner.Name}, &job) != nil {
		return nil
	}
	return job.Spec.Buffers()
}

// unhurried reconciles the buffers that an object concerns, a little later. The queue folds the
// requests that come meanwhile, so any number of workers cost one write in each countersInterval.
func unhurried(buffers func(context.Context, client.Object) []string) handler.EventHandler {
	type queue = workqueue.TypedRateLimitingInterface[reconcile.Request]
	add := func(ctx context.Context, q queue, objects ...client.Object) {
		for _, object := range objects {
			for _, name := range buffers(ctx, object) {
				q.AddAfter(reconcile.Request{NamespacedName: types.NamespacedName{Namespace: object.GetNamespace(), Name: name}}, countersInterval)
			}
		}
	}
	return handler.Funcs{
		CreateFunc: func(ctx context.Context, e event.CreateEvent, q queue) { add(ctx, q, e.Object) },
		UpdateFunc: func(ctx context.Context, e event.UpdateEvent, q queue) { add(ctx, q, e.ObjectOld, e.ObjectNew) },
		DeleteFunc: func(ctx context.Context, e event.DeleteEvent, q queue) { add(ctx, q, e.Object) },
	}
}
