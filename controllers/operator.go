package controllers

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/prometheus/client_golang/prometheus"
	batchv1 "k8s.io/api/batch/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"k8s.io/utils/keymutex"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/telemetry"
)

// The cache's indexes.
const (
	fieldJobUID   = "jobUID"
	fieldIndexKey = "indexKey"
	fieldBuffer   = "buffer"
)

// concurrentJobs is how many jobs are reconciled at once. Nearly all of the time goes in waiting
// for the API server.
const concurrentJobs = 16

// Options configure the operator.
type Options struct {
	// Manager holds the addresses and the leader election. Its scheme and cache are set here.
	Manager manager.Options
	// Namespaces are the ones to serve; none means all.
	Namespaces []string
	// WorkerImage is the image of jobs that name none.
	WorkerImage string
	// Routes, if set, is where the HTTP routes are served, over TLS. CertDir may hold their tls.crt
	// and tls.key.
	Routes  net.Listener
	CertDir string
	// Metrics, if set, gets the metrics of jobs.
	Metrics prometheus.Registerer
}

// NewScheme returns the kinds that the operator and its clients use.
func NewScheme() (*runtime.Scheme, error) {
	scheme := runtime.NewScheme()
	kinds := runtime.NewSchemeBuilder(v1alpha1.AddToScheme, corev1.AddToScheme, batchv1.AddToScheme, coordinationv1.AddToScheme, rbacv1.AddToScheme)
	return scheme, kinds.AddToScheme(scheme)
}

// NewOperator returns a manager that runs the reconcilers once it is started.
func NewOperator(ctx context.Context, config *rest.Config, options Options) (manager.Manager, error) {
	var err error
	if options.Manager.Scheme, err = NewScheme(); err != nil {
		return nil, err
	}
	options.Manager.Cache = cacheOptions(options.Namespaces)
	mgr, err := manager.New(config, options.Manager)
	if err != nil {
		return nil, fmt.Errorf("connecting to the cluster: %w", err)
	}
	memory := &memory{jobs: map[types.NamespacedName]*recollection{}}
	if options.Routes != nil {
		err = addRoutes(mgr, memory, options.Routes, options.CertDir)
	}
	if options.Metrics != nil {
		err = errors.Join(err, options.Metrics.Register(telemetry.Jobs(cachedJobs(ctx, mgr), memory.oldestBeat)))
	}
	return mgr, errors.Join(
		err,
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("ping", healthz.Ping),
		addJobReconciler(ctx, mgr, memory, options.WorkerImage),
		addBufferReconciler(mgr),
	)
}

// cachedJobs lists the jobs for reading only. A replica that is not the leader lists none, so that
// no job is counted twice.
func cachedJobs(ctx context.Context, mgr manager.Manager) func() ([]v1alpha1.IngestionJob, error) {
	return func() ([]v1alpha1.IngestionJob, error) {
		var jobs v1alpha1.IngestionJobList
		select {
		case <-mgr.Elected():
			err := mgr.GetCache().List(ctx, &jobs, client.UnsafeDisableDeepCopy)
			return jobs.Items, err
		default:
			return nil, nil
		}
	}
}

// cacheOptions keep the cache to our own resources and what was made for them.
func cacheOptions(namespaces []string) cache.Options {
	all := cache.ByObject{Label: labels.Everything()}
	options := cache.Options{
		DefaultLabelSelector:        labels.SelectorFromSet(labels.Set{labelManagedBy: managedBy}),
		DefaultTransform:            slim,
		ByObject:                    map[client.Object]cache.ByObject{&v1alpha1.IngestionJob{}: all, &v1alpha1.IngressBuffer{}: all},
		ReaderFailOnMissingInformer: true,
	}
	if len(namespaces) > 0 {
		options.DefaultNamespaces = map[string]cache.Config{}
		for _, namespace := range namespaces {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}

var stripManagedFields = cache.TransformStripManagedFields()

// slim drops what the operator never reads from an object on its way into the cache. A pod's spec is
// the bulk of it, and only the image is wanted. Neither pods nor batch Jobs are ever updated whole.
func slim(object any) (any, error) {
	imageOnly := func(spec *corev1.PodSpec) {
		if len(spec.Containers) > 0 {
			*spec = corev1.PodSpec{Containers: []corev1.Container{{Image: spec.Containers[0].Image}}}
		}
	}
	switch object := object.(type) {
	case *corev1.Pod:
		imageOnly(&object.Spec)
	case *batchv1.Job:
		imageOnly(&object.Spec.Template.Spec)
		object.Spec.Template.ObjectMeta, object.Spec.Selector, object.Spec.PodFailurePolicy = metav1.ObjectMeta{}, nil, nil
	}
	return stripManagedFields(object)
}

func addJobReconciler(ctx context.Context, mgr manager.Manager, memory *memory, image string) error {
	r := &jobReconciler{
		client: mgr.GetClient(), live: mgr.GetAPIReader(), events: mgr.GetEventRecorder("sluice"), image: image,
		memory: memory, indexLocks: keymutex.NewHashed(16 * concurrentJobs),
	}
	byJobUID := func(o client.Object) []string { return []string{o.GetNamespace() + "/" + o.GetLabels()[labelJobUID]} }
	byIndexKey := func(o client.Object) []string { return []string{indexKey(o.(*v1alpha1.IngestionJob))} }
	indexer := mgr.GetFieldIndexer()
	_, claims := mgr.GetCache().GetInformer(ctx, &corev1.PersistentVolumeClaim{})
	if err := errors.Join(
		claims,
		indexer.IndexField(ctx, &batchv1.Job{}, fieldJobUID, byJobUID),
		indexer.IndexField(ctx, &corev1.Pod{}, fieldJobUID, byJobUID),
		indexer.IndexField(ctx, &v1alpha1.IngestionJob{}, fieldIndexKey, byIndexKey),
		indexer.IndexField(ctx, &v1alpha1.IngestionJob{}, fieldBuffer, func(o client.Object) []string { return buffersOfJob(ctx, o) }),
	); err != nil {
		return fmt.Errorf("watching the cluster, whose CRDs must be installed first: %w", err)
	}
	return builder.ControllerManagedBy(mgr).
		For(&v1alpha1.IngestionJob{}).
		Owns(&batchv1.Job{}).
		Owns(&coordinationv1.Lease{}, builder.WithPredicates(exceptCreation)).
		Owns(&corev1.ServiceAccount{}, builder.WithPredicates(exceptCreation)).
		Owns(&corev1.Service{}, builder.WithPredicates(exceptCreation)).
		Owns(&rbacv1.Role{}, builder.WithPredicates(exceptCreation)).
		Owns(&rbacv1.RoleBinding{}, builder.WithPredicates(exceptCreation)).
		Watches(&corev1.Pod{}, handler.EnqueueRequestsFromMapFunc(jobOfPod)).
		Watches(&v1alpha1.IngressBuffer{}, handler.EnqueueRequestsFromMapFunc(r.jobsOfBuffer), builder.WithPredicates(specChanges)).
		WithOptions(controller.Options{MaxConcurrentReconciles: concurrentJobs}).
		Complete(r)
}

// exceptCreation ignores the echo of the operator's own work.
var exceptCreation = predicate.Funcs{CreateFunc: func(event.CreateEvent) bool { return false }}

var specChanges = predicate.GenerationChangedPredicate{}

func (r *jobReconciler) jobsOfBuffer(ctx context.Context, b client.Object) (requests []reconcile.Request) {
	var jobs v1alpha1.IngestionJobList
	// If the cache fails, a job that waits looks again by itself.
	_ = r.client.List(ctx, &jobs, client.InNamespace(b.GetNamespace()), client.MatchingFields{fieldBuffer: b.GetName()})
	for _, job := range jobs.Items {
		requests = append(requests, reconcile.Request{NamespacedName: client.ObjectKeyFromObject(&job)})
	}
	return requests
}

func jobOfPod(_ context.Context, pod client.Object) []reconcile.Request {
	return []reconcile.Request{{NamespacedName: types.NamespacedName{Namespace: pod.GetNamespace(), Name: pod.GetAnnotations()[annotationJob]}}}
}
