package mediator

import (
	"context"
	"errors"
	"sync"

	"github.com/sluice-operator/sluice/runtime/index"
)

// scanner puts the differences between a source and the index in the backlog.
type scanner struct {
	*pipeline

	mu sync.Mutex
	// failing holds the fault of each source whose last listing had one.
	failing map[*Source]error
}

func newScanner(p *pipeline) *scanner {
	return &scanner{pipeline: p, failing: map[*Source]error{}}
}

// scan lists one source. It returns only the faults of the whole job, and notes the source's own.
// Without retry, it leaves alone the documents that have failed as they are now.
func (s *scanner) scan(ctx context.Context, src *Source, retry bool) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case src.scanning <- struct{}{}:
		defer func() { <-src.scanning }()
	}
	err := s.activity.chore(func() error { return s.list(ctx, src, retry) })
	if _, own := errors.AsType[listingError](err); err != nil && !own {
		return err
	}
	s.mu.Lock()
	s.failing[src] = err
	s.mu.Unlock()
	if s.Interval > 0 {
		s.change(func(state *state) { state.lastError = explain(s.faults()) })
	}
	return nil
}

// faults returns those of the sources' last listings.
func (s *scanner) faults() error { return s.faultsOf(s.sources) }

func (s *scanner) faultsOf(sources []*Source) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var faults []error
	for _, src := range sources {
		faults = append(faults, s.failing[src])
	}
	return errors.Join(faults...)
}

// list adds a task for each difference. The first listing also announces every document.
func (s *scanner) list(ctx context.Context, src *Source, retry bool) error {
	if err := s.Gate(ctx); err != nil {
		return err
	}
	first, failed := !src.announced, map[string]string{}
	defer func() { src.failed = failed }()
	err := s.reader.compare(ctx, src, s.backlog.outstanding(src), func(t task, outcome Outcome, record index.Record) error {
		s.activity.stir(0, 0)
		if t.Event > src.inherited && record.State != index.StateFailed {
			return nil // Its push has seen to it.
		}
		if record.State == index.StateFailed && t.Version != "" {
			if failed[t.ID] = t.Version; !retry && src.failed[t.ID] == t.Version {
				return nil
			}
		}
		if t.listed = first && !t.Deleted && !t.gone; t.listed {
			src.announced = true
			s.Events.DocumentListed.publish(ctx, DocumentListed{s.id, Key{src.Name, t.ID}, outcome, record.Tokens})
		}
		if err := s.Gate(ctx); err != nil || outcome != Pending {
			return err
		}
		return s.activity.rest(func() error { return s.backlog.add(ctx, t) })
	})
	src.announced = src.announced || err == nil
	return err
}
