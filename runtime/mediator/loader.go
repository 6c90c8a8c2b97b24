package mediator

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// batchDocuments is the most documents in a batch.
const batchDocuments = 64

// loader drains the backlog, and reads each document's newest version into text.
type loader struct {
	*pipeline
	recipe recipe
}

func newLoader(p *pipeline) *loader {
	return &loader{pipeline: p, recipe: newRecipe(p.Splitter)}
}

func (l *loader) run(ctx context.Context) error {
	for number := l.Index.Resumed().Batch + 1; ; number++ {
		if err := errors.Join(l.backlog.wait(ctx), l.window.wait(ctx)); err != nil {
			return err
		}
		if err := l.Gate(ctx); err != nil {
			return err
		}
		batch, err := l.loadBatch(ctx)
		if err != nil {
			return err
		}
		if err := l.Gate(ctx); err != nil {
			return err
		}
		l.Events.BatchRead.publish(ctx, BatchRead{l.id, number, batch})
	}
}

// loadBatch reads one drain of the backlog, several documents at a time.
func (l *loader) loadBatch(ctx context.Context) ([]*Document, error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var batch []*Document
	var size int64
	l.backlog.drain(func(t task) bool {
		doc := &Document{Change: index.Change{Source: t.source.Name, ID: t.id}, listed: t.listed}
		batch = append(batch, doc)
		size += t.size
		l.activity.stir(1, 0)
		room := l.window.weigh(doc, documentWeight+t.size)
		group.Go(func() error {
			err := l.load(ctx, t, doc)
			l.window.weigh(doc, documentWeight+int64(len(doc.Content.Text)))
			return err
		})
		// A batch takes only a part of the window, so that every stage has one to work on.
		return room && len(batch) < batchDocuments && size < l.Window/8
	})
	return batch, group.Wait()
}

// load decides what happens to a document. It returns only the faults of the whole job.
func (l *loader) load(ctx context.Context, t task, doc *Document) error {
	if err := l.Gate(ctx); err != nil {
		return err
	}
	var record index.Record
	var heldDigest string
	if !t.fresh {
		var err error
		if record, heldDigest, err = l.Index.Record(ctx, doc.Source, doc.ID); err != nil {
			return err
		}
	}
	if t.gone {
		doc.Action, doc.Outcome = index.Delete, Vanished
		if record.Held {
			doc.Outcome = Deleted
		}
		return nil
	}

	switch err := l.read(ctx, t.source, doc, heldDigest); {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, source.ErrGone):
		doc.Outcome = Vanished
	case errors.Is(err, extract.ErrUnsupported):
		doc.Action, doc.Outcome, doc.Digest, doc.Reason = index.Ignore, Ignored, "", storable(err.Error())
	case err != nil:
		doc.fail(err)
	case doc.Digest != heldDigest:
		doc.Action, doc.Outcome, doc.Metadata = index.Put, Indexed, doc.Content.Metadata
	default:
		doc.Outcome = Unchanged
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
func (l *loader) read(ctx context.Context, src *Source, doc *Document, heldDigest string) error {
	if len(doc.ID) > source.MaxIDLength {
		return fmt.Errorf("its id has %d bytes, over the limit of %d", len(doc.ID), source.MaxIDLength)
	}
	opened, err := src.Open(ctx, doc.ID)
	if err != nil {
		return err
	}
	defer opened.Close()
	doc.Version = l.recipe.version(opened.Item)

	// The head comes first, so that a film is ignored rather than too large.
	var content bytes.Buffer
	content.Grow(int(min(opened.Size, extract.HeadSize)) + bytes.MinRead)
	if _, err := content.ReadFrom(io.LimitReader(opened, extract.HeadSize)); err != nil {
		return err
	}
	format, err := extract.Detect(doc.ID, content.Bytes())
	if err != nil {
		return err
	}
	if err := readRest(&content, opened, src.MaxDocumentSize); err != nil {
		return err
	}
	if doc.Digest = l.recipe.digest(content.Bytes()); doc.Digest != heldDigest {
		doc.Content, err = format.Extract(ctx, content.Bytes())
	}
	return err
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
