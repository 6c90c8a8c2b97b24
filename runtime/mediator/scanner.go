package mediator

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// scanner compares the sources' listings with the index, and puts the differences in the backlog.
type scanner struct {
	*pipeline
	recipe recipe
	// vanished says that a document was gone when its turn came. Only a listing may prune it.
	vanished atomic.Bool
}

func newScanner(p *pipeline) *scanner {
	s := &scanner{pipeline: p, recipe: newRecipe(p.Splitter)}
	p.Events.DocumentSettled.Subscribe(func(_ context.Context, e DocumentSettled) {
		if e.Outcome == Vanished && e.Listed {
			s.vanished.Store(true)
		}
	})
	return s
}

// run brings the index in step with the sources once.
func (s *scanner) run(ctx context.Context) error {
	err := s.round(ctx, true)
	if err == nil && s.vanished.Load() {
		err = s.round(ctx, false)
	}
	if err != nil {
		return err
	}
	return s.activity.chore(func() error {
		if err := s.Index.MarkLoose(ctx); err != nil {
			return err
		}
		return s.Index.Sweep(ctx)
	})
}

// listingError is the fault of one source, which does not keep the others from being indexed.
type listingError struct{ error }

func (e listingError) Unwrap() error { return e.error }

// round scans every source, and waits until all that it found has settled.
func (s *scanner) round(ctx context.Context, first bool) error {
	sources, err := s.sources(ctx)
	if err != nil {
		return err
	}
	faults := make([]error, len(sources))
	group, groupCtx := errgroup.WithContext(ctx)
	for i, src := range sources {
		group.Go(func() error {
			err := s.activity.chore(func() error { return s.scan(groupCtx, src, first) })
			if _, ok := errors.AsType[listingError](err); ok {
				faults[i], err = err, nil
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if err := s.backlog.quiet(ctx); err != nil {
		return err
	}
	// A job that is paused does not complete.
	if err := s.Gate(ctx); err != nil {
		return err
	}
	return errors.Join(faults...)
}

// sources returns the job's sources, and an empty one for each that the job once had.
func (s *scanner) sources(ctx context.Context) ([]*Source, error) {
	former, err := s.Index.Sources(ctx)
	var sources []*Source
	for i, src := range s.Sources {
		sources = append(sources, &s.Sources[i])
		former = slices.DeleteFunc(former, func(name string) bool { return name == src.Name })
	}
	for _, name := range former {
		sources = append(sources, &Source{Source: source.Memory{}, Name: name, Prune: true, AllowEmpty: true})
	}
	return sources, err
}

// scan lists one source. A first scan announces every document, and later ones only add tasks.
func (s *scanner) scan(ctx context.Context, src *Source, first bool) error {
	if err := s.Gate(ctx); err != nil {
		return err
	}
	unlisted, err := s.Index.Records(ctx, src.Name)
	if err != nil {
		return err
	}
	empty := true
	var stopped error
	err = src.List(ctx, func(item source.Item) error {
		record, known := unlisted[item.ID]
		delete(unlisted, item.ID)
		empty = false
		outcome := s.judge(item, record)
		if first {
			s.Events.DocumentListed.publish(ctx, DocumentListed{s.id, Key{src.Name, item.ID}, outcome})
		}
		s.activity.stir(0, 0)
		if stopped = s.Gate(ctx); stopped == nil && outcome == Pending {
			stopped = s.add(ctx, task{source: src, id: item.ID, size: item.Size, fresh: !known, listed: first})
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
			if err := s.add(ctx, task{source: src, id: id, gone: true}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *scanner) add(ctx context.Context, t task) error {
	return s.activity.rest(func() error { return s.backlog.add(ctx, t) })
}
