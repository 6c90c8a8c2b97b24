package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/byname"
	"github.com/sluice-operator/sluice/internal/jobstatus"
)

// ErrFailed says that the job has failed, and that its Lease says why. Another try would not help.
var ErrFailed = errors.New("the job failed")

// Pod is a worker in a cluster. It takes its orders from the job itself, so that control works
// without the operator, and reports through its Lease.
type Pod struct {
	Client client.WithWatch
	Host   Host
	Log    *slog.Logger
	// Name is the pod's own.
	Name   string
	Job    types.NamespacedName
	Run    string
	Number int
	Lease  string
	// Expose is shown the worker before it runs. What it returns serves its routes until ctx ends.
	Expose func(w *Worker) (serve func(ctx context.Context) error)
}

// Serve does the pod's part of the run. It returns nil if that is completed or canceled, ErrFailed
// if the job has failed, and any other error if a new pod should try again.
func (p Pod) Serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	watching, stopWatching := context.WithCancel(ctx)
	jobs := make(chan *v1alpha1.IngestionJob)
	group.Go(func() error {
		byname.Watch(watching, p.Client, p.Job, &v1alpha1.IngestionJob{}, &v1alpha1.IngestionJobList{}, jobs)
		return nil
	})
	group.Go(func() error {
		defer stopWatching()
		return p.serve(ctx, jobs)
	})
	return group.Wait()
}

func (p Pod) serve(ctx context.Context, jobs <-chan *v1alpha1.IngestionJob) error {
	job, err := p.awaitRun(ctx, jobs)
	if err != nil || job.Status.Phase.Finished() {
		return err
	}
	w := New(Options{Job: job, Host: p.Host, Run: p.Run, Number: p.Number, Count: int(job.Spec.Workers), Log: p.Log})
	lease := &lease{client: p.Client, key: types.NamespacedName{Namespace: p.Job.Namespace, Name: p.Lease}, holder: p.Name, log: p.Log}
	previous, err := lease.read(ctx, p.Run)
	if err != nil {
		return err
	}
	if previous != nil && previous.Phase.Finished() { // The last pod died on its way out.
		return outcome(*previous)
	}

	serve := p.Expose(w)
	group, running := errgroup.WithContext(ctx)
	running, finished := context.WithCancel(running)
	var interrupted error
	group.Go(func() error {
		defer finished()
		interrupted = w.Run(running)
		return nil
	})
	group.Go(func() error { return lease.keep(running, w) })
	group.Go(func() error { return serve(running) })
	for _, name := range job.Spec.Buffers() {
		group.Go(func() error { return p.followBuffer(running, w, name) })
	}
	group.Go(func() error {
		for {
			select {
			case job := <-jobs:
				w.Control(job.Spec)
			case <-running.Done():
				return nil
			}
		}
	})
	if err := group.Wait(); err != nil {
		return err
	}
	report := w.Report()
	if err := errors.Join(lease.leave(context.WithoutCancel(ctx), report), interrupted); err != nil {
		return err
	}
	return outcome(report)
}

// followBuffer gives the worker each policy of an IngressBuffer until ctx ends. One that does not
// compile changes nothing for a running worker; a new worker goes by the last that did.
func (p Pod) followBuffer(ctx context.Context, w *Worker, name string) error {
	buffers := make(chan *v1alpha1.IngressBuffer)
	var watching sync.WaitGroup
	defer watching.Wait()
	watching.Go(func() {
		key := types.NamespacedName{Namespace: p.Job.Namespace, Name: name}
		byname.Watch(ctx, p.Client, key, &v1alpha1.IngressBuffer{}, &v1alpha1.IngressBufferList{}, buffers)
	})
	var current *v1alpha1.IngressBufferSpec
	for {
		select {
		case <-ctx.Done():
			return nil
		case b := <-buffers:
			for _, spec := range []*v1alpha1.IngressBufferSpec{&b.Spec, cmp.Or(current, b.Status.Accepted)} {
				if spec == nil || equality.Semantic.DeepEqual(spec, current) || w.setBuffer(name, *spec) == nil {
					current = spec
					break
				}
			}
		}
	}
}

// awaitRun returns the job once its status and its spec are those of this pod's run. The pod may
// start before the status is written, or after the spec has moved on and it is about to be replaced.
func (p Pod) awaitRun(ctx context.Context, jobs <-chan *v1alpha1.IngestionJob) (*v1alpha1.IngestionJob, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case job := <-jobs:
			// The operator's word settles it where it can: a worker of another version may hash otherwise.
			current := job.Status.ObservedGeneration == job.Generation || job.Spec.Hash() == job.Status.Run.SpecHash
			if job.Status.Run.ID == p.Run && current {
				return job, nil
			}
			p.Log.InfoContext(ctx, "waiting for the job to be at this run", "run", p.Run, "jobRun", job.Status.Run.ID)
		}
	}
}

func outcome(report jobstatus.Report) error {
	if report.Phase == v1alpha1.PhaseFailed {
		return fmt.Errorf("%w: %s", ErrFailed, report.LastError)
	}
	return nil
}
