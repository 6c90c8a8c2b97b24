// Package worker turns an IngestionJob's spec into a running pipeline. Pods and `sluice run` both
// come this way, and differ only in their Host. It is the one package that knows both the API's
// types and the stages.
package worker

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
)

// Options say what a worker runs, and where.
type Options struct {
	// Job has been defaulted and validated.
	Job  *v1alpha1.IngestionJob
	Host Host
	// Run names the run that the operator has started. Without one, the worker continues the last
	// run if that was interrupted and had the same spec, and else starts a new one.
	Run string
	// Number is the worker's place among Count workers, from 0. A Count of 0 means 1.
	Number, Count int
	Log           *slog.Logger
	// Download, if set, is told how the download of a model goes.
	Download func(file string, done, total int64)
}

// Worker is one process's part in one run.
type Worker struct {
	*mediator.Mediator
	options Options

	writer *index.Writer
	model  *model
	// searching is held by each search, so that the model and the index are not closed under it.
	searching sync.RWMutex
	// closers release what assemble has opened.
	closers []func() error
}

// New returns a worker that obeys the job's control fields, and has not started.
func New(options Options) *Worker {
	job := options.Job
	id := mediator.Identity{JobID: job.Name, KnowledgeBase: job.Spec.KnowledgeBase}
	w := &Worker{Mediator: mediator.New(id, job.Spec.Heartbeat.Interval.Value(), options.Log), options: options}
	w.Control(job.Spec)
	return w
}

// Job returns the job as it was when the worker began.
func (w *Worker) Job() *v1alpha1.IngestionJob { return w.options.Job }

// Control applies the control fields of a spec.
func (w *Worker) Control(spec v1alpha1.IngestionJobSpec) {
	if spec.Canceled {
		w.Cancel()
	}
	w.SetPaused(spec.Paused)
}

// Run takes the run to its final state, which Report then tells. It returns an error only if it
// was interrupted, and the run can be continued.
func (w *Worker) Run(ctx context.Context) error {
	_, err := w.Mediator.Run(ctx, w.assemble)
	var tidying error
	if err == nil && w.writer != nil && w.options.Run == "" {
		tidying = w.writer.CloseRun(context.WithoutCancel(ctx))
	}
	w.searching.Lock()
	defer w.searching.Unlock()
	for _, release := range slices.Backward(w.closers) {
		tidying = errors.Join(tidying, release())
	}
	if tidying != nil { // All that was committed stands.
		w.options.Log.WarnContext(ctx, "closing the run", "error", tidying)
	}
	return err
}

func (w *Worker) assemble(ctx context.Context) (parts mediator.Parts, err error) {
	job, host := w.options.Job, w.options.Host
	if parts.Sources, err = sources(job, host, w.share()); err != nil {
		return parts, err
	}
	w.closers = append(w.closers, func() error { return closeSources(parts.Sources) })
	model, err := w.openModel(ctx)
	if err != nil {
		return parts, err
	}
	w.model, w.closers = model, append(w.closers, model.close)
	if parts.Splitter, err = model.splitter(job.Spec.Chunking); err != nil {
		return parts, err
	}
	store, err := w.openIndex(ctx)
	if err != nil {
		return parts, err
	}
	w.writer, err = store.Claim(ctx, index.Claim{
		Owner:  Owner(job),
		Worker: w.options.Number, Workers: w.options.Count,
		Run:   cmp.Or(w.options.Run, job.Spec.Hash()),
		Model: model.Model(),
	})
	parts.Embedder, parts.Index, parts.Window = model, w.writer, window(job.Spec.Chunking, model.Limits())
	if job.Spec.Mode == v1alpha1.ModeContinuous {
		parts.Interval = job.Spec.ScanInterval()
	}
	if b := job.Spec.Budget; b != nil {
		parts.Tick, parts.Budget = w.share().pace(*b)
	}
	return parts, err
}

func (w *Worker) share() share { return share{w.options.Number, max(w.options.Count, 1)} }

// searching marks the context of a search, which a pause does not hold back.
type searching struct{}

func (w *Worker) gateRequest(ctx context.Context) error {
	if ctx.Value(searching{}) != nil {
		return nil
	}
	return w.Gate(ctx)
}

// Search returns the k chunks that are nearest to a question, for as long as the run lasts.
func (w *Worker) Search(ctx context.Context, query string, k int) ([]index.Match, error) {
	if err := w.Assembled(ctx); err != nil {
		return nil, err
	}
	w.searching.RLock()
	defer w.searching.RUnlock()
	if err := w.Assembled(ctx); err != nil { // The run may have ended between the two.
		return nil, err
	}
	return search(context.WithValue(ctx, searching{}, true), w.writer.Index, w.model, query, k)
}

// openModel may have to download, which is a wait and no lack of progress.
func (w *Worker) openModel(ctx context.Context) (*model, error) {
	var downloaded func()
	defer func() {
		if downloaded != nil {
			downloaded()
		}
	}()
	download := func(file string, done, total int64) {
		if downloaded == nil {
			downloaded = w.Waiting("downloading the model")
		}
		if w.options.Download != nil {
			w.options.Download(file, done, total)
		}
	}
	return openModel(ctx, w.options.Job.Spec, w.options.Host, w.share(), modelHooks{download, w.Waiting, w.gateRequest})
}

// Owner returns the name under which a job's documents are kept.
func Owner(job *v1alpha1.IngestionJob) index.Owner {
	return index.Owner{Namespace: cmp.Or(job.Namespace, metav1.NamespaceDefault), Job: job.Name}
}

// window sizes the text under way: enough to keep every request full, and little more, since an
// urgent document has to wait for all of it.
func window(chunking v1alpha1.Chunking, limits embed.Limits) int64 {
	chunkBytes := int64(chunking.Size)
	if chunking.Unit == v1alpha1.UnitTokens {
		chunkBytes *= 4
	}
	requests := 2 * int64(limits.Concurrency+1)
	return min(requests*int64(limits.BatchSize)*max(chunkBytes, 1024), 64<<20)
}

// Report returns the worker's account of itself now.
func (w *Worker) Report() jobstatus.Report { return w.ReportOf(w.Status()) }

// ReportOf returns the account that goes with one of the worker's statuses.
func (w *Worker) ReportOf(s mediator.Status) jobstatus.Report {
	report := jobstatus.Report{
		Run: w.options.Run, Time: time.Now(), Phase: v1alpha1.Phase(s.Phase),
		StartedAt: s.StartedAt, FinishedAt: s.FinishedAt, LastError: s.LastError,
		Counters: v1alpha1.Counters(s.Counters), CaughtUp: s.CaughtUp, Buffers: bufferMetrics(w.Flows()),
		Waiting: s.Waiting, Working: s.Working, LastProgress: s.LastProgress, LastCommit: s.LastCommit,
	}
	for _, failure := range s.RecentFailures {
		report.RecentFailures = append(report.RecentFailures, v1alpha1.Failure(failure))
	}
	return report
}
