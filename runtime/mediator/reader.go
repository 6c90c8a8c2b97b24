package mediator

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"strings"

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
	// A journal knows for certain what it lacks, and may have got it since the scan.
	if err = errDeleted; !t.gone || t.source.Push {
		err = r.read(ctx, doc, record, heldDigest)
	}
	if t.source.Push && errors.Is(err, source.ErrGone) {
		err = errDeleted
	}

	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, errDeleted) && record.Held && !t.source.Prune && !t.source.Push:
		doc.Outcome = Vanished
	case errors.Is(err, errDeleted):
		doc.Action, doc.Outcome = index.Delete, Vanished
		if record.Held {
			doc.Outcome = Deleted
		}
	case errors.Is(err, source.ErrGone):
		doc.Outcome, doc.missed = Vanished, true
	case errors.Is(err, source.ErrUnchanged) && record.State == index.StateIgnored:
		doc.Outcome = Ignored
	case errors.Is(err, extract.ErrUnsupported) || errors.Is(err, source.ErrNoContent):
		doc.Action, doc.Outcome, doc.Digest, doc.Reason = index.Ignore, Ignored, "", storable(err.Error())
	case err != nil && !errors.Is(err, source.ErrUnchanged):
		doc.fail(err)
	case err == nil && doc.Digest != heldDigest:
		doc.Action, doc.Outcome = index.Put, Indexed
	default:
		doc.Outcome, doc.heldTokens = Unchanged, record.Tokens
		if record.ThisRun && t.listed {
			doc.Outcome = Indexed // Before a restart.
		}
		if err == nil && (record.Version != doc.Version || record.State != index.StateIndexed) {
			doc.Action = index.Touch
		}
	}
	return nil
}

// read fills in a document's version and digest and, unless the index holds that digest, its text.
func (r reader) read(ctx context.Context, doc *Document, record index.Record, heldDigest string) error {
	if len(doc.ID) > source.MaxIDLength {
		return fmt.Errorf("its id is over the limit of %d bytes", source.MaxIDLength)
	}
	src := doc.task.source
	recipe := r.recipe.of(src)
	opened, err := open(ctx, src.Source, doc.ID, recipe, record)
	if err != nil {
		return err
	}
	defer opened.Close()
	if doc.Version, doc.Event = recipe.version(opened.Item), opened.Event; opened.Deleted {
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
		if format, err = extract.Detect(fileName(doc.ID), content.Bytes(), extract.MediaType(opened.MediaType), extract.Encoding(src.Encoding)); err != nil {
			return err
		}
	}
	if err := readRest(&content, opened, src.MaxDocumentSize); err != nil {
		return err
	}
	if doc.Digest, err = recipe.digest(content.Bytes(), opened.Item); err != nil || doc.Digest == heldDigest {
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

// open asks only for a change, where the source can be asked that.
func open(ctx context.Context, src source.Source, id string, recipe recipe, record index.Record) (*source.Document, error) {
	version, current := strings.CutPrefix(record.Version, string(recipe))
	if conditional, ok := src.(source.Conditional); ok && current {
		return conditional.OpenChanged(ctx, id, version)
	}
	return src.Open(ctx, id)
}

// fileName returns the part of an id whose extension may tell a format.
func fileName(id string) string {
	if address, err := url.Parse(id); err == nil && address.Host != "" && strings.Contains(id, "://") {
		return address.Path
	}
	return id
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
