package mediator

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// listingError is the fault of one source, which does not keep the others from being indexed.
type listingError struct{ error }

func (e listingError) Unwrap() error { return e.error }

// compare lists a source, and visits each of this worker's documents with what the listing alone
// tells of it. If the listing is whole, it then visits those that are gone.
//
// A document that is outstanding may change at any moment. So it has no known version, and is there
// to be pruned even if it is not committed yet.
func (r reader) compare(ctx context.Context, src *Source, outstanding []string, visit func(task, Outcome, index.Record) error) error {
	unlisted, held, err := r.index.Records(ctx, src.Name)
	if err != nil {
		return err
	}
	for _, id := range outstanding {
		record := unlisted[id]
		record.Version = ""
		unlisted[id] = record
	}
	empty := true
	var stopped error
	err = src.List(ctx, func(item source.Item) error {
		if empty, item.ID = false, storableID(item.ID); r.index.Owns(src.Name, item.ID) {
			record, known := unlisted[item.ID]
			delete(unlisted, item.ID)
			stopped = visit(task{source: src, Item: item, fresh: !known && !src.Push}, r.judge(src, item, record), record)
		}
		return stopped
	})
	src.filled.Store(!empty)
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case stopped != nil:
		return stopped
	case src.Push && (err != nil || len(unlisted) == 0): // Its faults are the index's.
		return err
	case src.Push:
		// What was pushed is never pruned. What a source of another kind left under its name is.
		strangers, err := r.index.Journal(src.Name).Strangers(ctx)
		if err != nil {
			return err
		}
		maps.DeleteFunc(unlisted, func(id string, _ index.Record) bool { return !strangers[id] })
	case err != nil:
		return listingError{fmt.Errorf("%s (source %q): %w", src.Field, src.Name, err)}
	case empty && held > 0 && src.Prune && !src.AllowEmpty:
		return listingError{fmt.Errorf("%s (source %q): it lists no documents, where the index has %d; "+
			"check its location and patterns, or set allowEmpty to remove them", src.Field, src.Name, held)}
	}
	for _, id := range slices.Sorted(maps.Keys(unlisted)) {
		// Without pruning, content stays; the note on a file that never had any does not.
		if src.Prune || !unlisted[id].Held {
			if err := visit(task{source: src, Item: source.Item{ID: id}, gone: true}, Pending, unlisted[id]); err != nil {
				return err
			}
		}
	}
	return nil
}

// judge tells from the listing alone whether a document needs to be read.
func (r reader) judge(src *Source, item source.Item, record index.Record) Outcome {
	switch {
	case item.Version == "" || r.recipe.of(src).version(item) != record.Version:
		return Pending
	case record.State == index.StateIgnored:
		return Ignored
	case record.ThisRun:
		return Indexed
	}
	return Unchanged
}

// storableID shortens an id that is over the limit, so that a database can record its failure. It
// stays over the limit, and unlike any other.
func storableID(id string) string {
	if len(id) <= source.MaxIDLength {
		return id
	}
	return fmt.Sprintf("%s…%.8x", strings.ToValidUTF8(id[:source.MaxIDLength], ""), sha256.Sum256([]byte(id)))
}
