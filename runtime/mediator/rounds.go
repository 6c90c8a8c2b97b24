package mediator

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

const (
	// retryInterval is the longest that a continuous run leaves a source that failed.
	retryInterval = 30 * time.Second
	// sweepAnyway is how long loose vectors wait for such a source, which their text may have moved to.
	sweepAnyway = time.Hour
	// debounce lets a program finish saving, which takes several steps.
	debounce = 100 * time.Millisecond
)

// rounds decides when the sources are scanned, and when loose vectors are swept.
type rounds struct {
	*scanner
	// vanished says that a document was gone when its turn came. Only a listing may prune it.
	vanished atomic.Bool
}

func newRounds(p *pipeline) *rounds {
	r := &rounds{scanner: newScanner(p)}
	p.Events.DocumentSettled.Subscribe(func(_ context.Context, e DocumentSettled) {
		if e.Outcome == Vanished && e.Listed && e.missed {
			r.vanished.Store(true)
		}
	})
	return r
}

func (r *rounds) run(ctx context.Context) error {
	if r.Interval == 0 {
		return r.once(ctx)
	}
	var companions []func(context.Context) error
	for _, src := range r.sources {
		if watcher, ok := src.Source.(source.Watcher); ok {
			companions = append(companions, func(ctx context.Context) error { return r.watch(ctx, src, watcher) })
		}
		if src.Push && !r.Index.Alone() {
			companions = append(companions, func(ctx context.Context) error { return r.tail(ctx, src) })
		}
	}
	return alongside(ctx, r.forever, companions...)
}

// once brings this worker's share in step with the sources. The last worker to do so finishes the run.
func (r *rounds) once(ctx context.Context) error {
	if err := r.round(ctx); err != nil {
		return err
	}
	if err := r.faults(); err != nil {
		return err
	}
	all, err := r.arrive(ctx, r.Index.MarkLoose, r.Index.Sweep, r.Index.Optimize)
	if err == nil && all.Failed > 0 && all.Good == 0 {
		return fmt.Errorf("every document failed; one was %s", all.Example)
	}
	return err
}

// forever keeps it so. What was loose before a round is swept after it, when every document that
// the text might have moved to has been seen.
func (r *rounds) forever(ctx context.Context) error {
	for arrived := time.Now(); ; {
		if err := r.round(ctx); err != nil {
			return err
		}
		whole := r.faults() == nil
		if whole || time.Since(arrived) > sweepAnyway {
			if _, err := r.arrive(ctx, r.Index.Regroup, r.Index.Sweep, r.Index.MarkLoose, r.Index.Optimize); err != nil {
				return err
			}
			arrived = time.Now()
		}
		rest := min(r.Interval, retryInterval)
		if whole {
			rest = r.Interval
			r.change(func(s *state) { s.caughtUp = arrived })
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-r.rescan:
		case <-time.After(rest):
		}
	}
}

// arrive records that this worker is through. If it is the last, it does the chores of the whole
// job and returns what all have done.
func (r *rounds) arrive(ctx context.Context, chores ...func(context.Context) error) (all index.Arrival, err error) {
	s := r.Status()
	own := index.Arrival{Good: s.Counters.DocsIndexed + s.Counters.DocsUnchanged, Failed: s.Counters.DocsError}
	for _, f := range s.RecentFailures {
		own.Example = fmt.Sprintf("%q of source %q: %s", f.Document, f.Source, f.Reason)
	}
	err = r.activity.chore(func() error {
		sum, last, err := r.Index.Arrive(ctx, own)
		for _, chore := range chores {
			if last && err == nil {
				all, err = sum, chore(ctx)
			}
		}
		return err
	})
	return all, err
}

// Rescan has a continuous run scan its sources now, or as soon as the scan in hand is over.
func (m *Mediator) Rescan() { signal(m.rescan) }

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// round scans every source, and waits until all that it found has settled.
func (r *rounds) round(ctx context.Context) error {
	for again := true; again; again = r.vanished.Swap(false) {
		current, former := r.sources[:len(r.Sources)], r.sources[len(r.Sources):]
		if err := r.scanAll(ctx, current); err != nil {
			return err
		}
		// A source that was renamed keeps its documents until its new self can be listed.
		if r.faultsOf(current) == nil {
			if err := r.scanAll(ctx, former); err != nil {
				return err
			}
		}
		if err := r.backlog.quiet(ctx); err != nil {
			return err
		}
	}
	// A job that is paused does not complete.
	return r.Gate(ctx)
}

func (r *rounds) scanAll(ctx context.Context, sources []*Source) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, src := range sources {
		group.Go(func() error { return r.scan(ctx, src, true) })
	}
	return group.Wait()
}

// watch scans a source whenever it says that it has changed.
func (r *rounds) watch(ctx context.Context, src *Source, watcher source.Watcher) error {
	changed := make(chan struct{}, 1)
	rescan := func(ctx context.Context) error {
		for {
			select {
			case <-ctx.Done():
				return context.Cause(ctx)
			case <-changed:
			}
			if err := sleep(ctx, debounce); err != nil {
				return err
			}
			if err := r.scan(ctx, src, false); err != nil {
				return err
			}
		}
	}
	return alongside(ctx, rescan, func(ctx context.Context) error {
		if err := watcher.Watch(ctx, func() { signal(changed) }); err != nil && ctx.Err() == nil {
			r.log.WarnContext(ctx, "changes will be found only by the scans at each interval", "source", src.Name, "error", err)
		}
		return nil
	})
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
