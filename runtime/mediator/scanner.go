package mediator

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// scanner compares a source's listing with the index, and puts the differences in the backlog.
type scanner struct {
	*pipeline
	recipe recipe

	mu sync.Mutex
	// failing holds the fault of each source whose last listing had one.
	failing map[*Source]error
}

func newScanner(p *pipeline) *scanner {
	return &scanner{pipeline: p, recipe: newRecipe(p.Splitter), failing: map[*Source]error{}}
}

// listingError is the fault of one source, which does not keep the others from being indexed.
type listingError struct{ error }

func (e listingError) Unwrap() error { return e.error }

// scan lists one source. It returns only the faults of the whole job, and notes the source's own.
func (s *scanner) scan(ctx context.Context, src *Source) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case src.scanning <- struct{}{}:
		defer func() { <-src.scanning }()
	}
	err := s.activity.chore(func() error { return s.list(ctx, src) })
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
func (s *scanner) faults() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var faults []error
	for _, src := range s.sources {
		faults = append(faults, s.failing[src])
	}
	return errors.Join(faults...)
}

// known returns what the index knows of a source's documents. One that is outstanding may change at
// any moment, so it has no version, and is there to be pruned even if it is not committed yet.
func (s *scanner) known(ctx context.Context, src *Source) (map[string]index.Record, error) {
	outstanding := s.backlog.outstanding(src)
	records, err := s.Index.Records(ctx, src.Name)
	for _, id := range outstanding {
		record := records[id]
		record.Version = ""
		records[id] = record
	}
	return records, err
}

// list adds a task for each difference. The first listing also announces every document.
func (s *scanner) list(ctx context.Context, src *Source) error {
	if err := s.Gate(ctx); err != nil {
		return err
	}
	unlisted, err := s.known(ctx, src)
	if err != nil {
		return err
	}
	first, empty := !src.announced, true
	var stopped error
	err = src.List(ctx, func(item source.Item) error {
		record, known := unlisted[item.ID]
		delete(unlisted, item.ID)
		empty, src.announced = false, true
		s.activity.stir(0, 0)
		if item.Event > src.inherited && record.State != index.StateFailed {
			return nil // Its push has seen to it.
		}
		outcome, listed := s.judge(item, record), first && !item.Deleted
		if listed {
			s.Events.DocumentListed.publish(ctx, DocumentListed{s.id, Key{src.Name, item.ID}, outcome, record.Tokens})
		}
		if stopped = s.Gate(ctx); stopped == nil && outcome == Pending {
			stopped = s.add(ctx, task{source: src, Item: item, fresh: !known && !src.Push, listed: listed})
		}
		return stopped
	})
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case stopped != nil:
		return stopped
	case err != nil:
		return listingError{fmt.Errorf("%s (source %q): %w", src.Field, src.Name, err)}
	case src.Push:
		return nil
	}
	return s.prune(ctx, src, unlisted, empty)
}

// judge tells from the listing alone whether a document needs to be read.
func (s *scanner) judge(item source.Item, record index.Record) Outcome {
	switch {
	case item.Version == "" || s.recipe.version(item) != record.Version:
		return Pending
	case record.State == index.StateIgnored:
		return Ignored
	case record.ThisRun:
		return Indexed
	}
	return Unchanged
}

// prune removes the documents that a whole listing lacked.
func (s *scanner) prune(ctx context.Context, src *Source, unlisted map[string]index.Record, empty bool) error {
	held := 0
	for _, record := range unlisted {
		if record.Held {
			held++
		}
	}
	if empty && held > 0 && src.Prune && !src.AllowEmpty {
		return listingError{fmt.Errorf("%s (source %q): it lists no documents, where the index has %d; "+
			"check its location and patterns, or set allowEmpty to remove them", src.Field, src.Name, held)}
	}
	for _, id := range slices.Sorted(maps.Keys(unlisted)) {
		// Without pruning, content stays; the note on a file that never had any does not.
		if src.Prune || !unlisted[id].Held {
			if err := s.add(ctx, task{source: src, Item: source.Item{ID: id}, gone: true}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *scanner) add(ctx context.Context, t task) error {
	return s.activity.rest(func() error { return s.backlog.add(ctx, t) })
}
