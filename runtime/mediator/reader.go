package mediator

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"

	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// errDeleted says that a source knows a document to be deleted, where ErrGone only misses it.
var errDeleted = errors.New("the document is deleted")

// reader turns the newest version of a document into text, and decides what happens to it.
type reader struct {
	index  *index.Writer
	recipe recipe
}

// load fills in a document. It returns only the faults of the whole job.
func (r reader) load(ctx context.Context, doc *Document) (err error) {
	t := doc.task
	var record index.Record
	var heldDigest string
	if !t.fresh {
		if record, heldDigest, err = r.index.Record(ctx, doc.Source, doc.ID); err != nil {
			return err
		}
	}
	if !t.gone {
		err = r.read(ctx, t.source, doc, heldDigest)
	} else if err = errDeleted; record.Held && !t.source.Prune {
		err = source.ErrGone
	}

	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, errDeleted):
		doc.Action, doc.Outcome = index.Delete, Vanished
		if record.Held {
			doc.Outcome = Deleted
		}
	case errors.Is(err, source.ErrGone):
		doc.Outcome = Vanished
	case errors.Is(err, extract.ErrUnsupported):
		doc.Action, doc.Outcome, doc.Digest, doc.Reason = index.Ignore, Ignored, "", storable(err.Error())
	case err != nil:
		doc.fail(err)
	case doc.Digest != heldDigest:
		doc.Action, doc.Outcome = index.Put, Indexed
	default:
		doc.Outcome, doc.heldTokens = Unchanged, record.Tokens
		if record.ThisRun && t.listed {
			doc.Outcome = Indexed // Before a restart.
		}
		if record.Version != doc.Version || record.State != index.StateIndexed {
			doc.Action = index.Touch
		}
	}
	return nil
}

// read fills in a document's version and digest and, unless the index holds that digest, its text.
func (r reader) read(ctx context.Context, src *Source, doc *Document, heldDigest string) error {
	if len(doc.ID) > source.MaxIDLength {
		return fmt.Errorf("its id has %d bytes, over the limit of %d", len(doc.ID), source.MaxIDLength)
	}
	opened, err := src.Open(ctx, doc.ID)
	if err != nil {
		return err
	}
	defer opened.Close()
	if doc.Version, doc.Event = r.recipe.version(opened.Item), opened.Event; opened.Deleted {
		return errDeleted
	}

	// The head comes first, so that a film is ignored rather than too large.
	var content bytes.Buffer
	content.Grow(int(min(opened.Size, extract.HeadSize)) + bytes.MinRead)
	if _, err := content.ReadFrom(io.LimitReader(opened, extract.HeadSize)); err != nil {
		return err
	}
	format := extract.OfText(doc.ID)
	if !src.Push {
		if format, err = extract.Detect(doc.ID, content.Bytes()); err != nil {
			return err
		}
	}
	if err := readRest(&content, opened, src.MaxDocumentSize); err != nil {
		return err
	}
	if doc.Digest, err = r.recipe.digest(content.Bytes(), opened.Metadata); err != nil || doc.Digest == heldDigest {
		return err
	}
	if doc.Content, err = format.Extract(ctx, content.Bytes()); err != nil {
		return err
	}
	if doc.Metadata = doc.Content.Metadata; doc.Metadata == nil {
		doc.Metadata = opened.Metadata
	} else {
		maps.Copy(doc.Metadata, opened.Metadata)
	}
	return nil
}

// readRest appends the rest of a document, whose stated size may be wrong.
func readRest(content *bytes.Buffer, doc *source.Document, limit int64) error {
	if doc.Size <= limit {
		content.Grow(max(0, int(doc.Size)-content.Len()) + bytes.MinRead)
		if _, err := content.ReadFrom(io.LimitReader(doc, limit+1-int64(content.Len()))); err != nil {
			return err
		}
	}
	if max(doc.Size, int64(content.Len())) > limit {
		return fmt.Errorf("it is larger than maxDocumentSize, which is %d bytes; raise that or exclude it", limit)
	}
	return nil
}
