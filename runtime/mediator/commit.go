package mediator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sluice-operator/sluice/runtime/index"
)

// commit is the indexer's side of one transaction. Vectors are committed as they come, ahead of a
// document that needs more, so that a crash costs only the requests that were under way.
type commit struct {
	texts   []*text
	entries []*entry
}

type commitResult struct {
	commit
	tally tally
	err   error
}

// startCommit begins a transaction, unless one is under way. Once begun, it is never interrupted.
func (x *indexer) startCommit(ctx context.Context) {
	if x.committing || len(x.next.texts)+len(x.next.entries) == 0 {
		return
	}
	result := commitResult{commit: x.next, tally: x.tally}
	x.next, x.committing = commit{}, true
	batch := x.batch
	go func() {
		result.err = result.write(context.WithoutCancel(ctx), x.Index, batch)
		x.committed <- result
	}()
}

func (r *commitResult) write(ctx context.Context, writer *index.Writer, batch int64) (err error) {
	c := index.Commit{Checkpoint: index.Checkpoint{Batch: batch}}
	for _, t := range r.texts {
		c.Vectors = append(c.Vectors, index.Vector{Hash: t.Hash, Text: t.Text, Values: t.vector})
		r.tally.LastCommit = time.Now()
	}
	for _, e := range r.entries {
		if doc := e.verdict(); doc.Action != 0 {
			c.Changes = append(c.Changes, doc.Change)
			r.tally.add(doc, e)
		}
	}
	if len(c.Vectors)+len(c.Changes) == 0 {
		return nil
	}
	if c.Checkpoint.Tally, err = json.Marshal(r.tally); err != nil {
		return err
	}
	return writer.Commit(ctx, c)
}

// add counts whole documents. After a restart, the vectors that ran ahead of theirs are skips.
func (t *tally) add(doc Document, e *entry) {
	switch {
	case doc.Outcome == Deleted:
		t.DocsDeleted++
	case doc.Action == index.Put:
		t.ChunksProcessed += int64(len(e.fates))
		t.ChunksSkipped += int64(len(doc.Chunks) - len(e.fates))
		t.TokensEmbedded += e.paid
		t.TokensSaved += doc.Tokens() - e.paid
	default:
		return
	}
	t.LastCommit = time.Now()
}

// verdict returns the document as it is committed: failed, if one of its chunks was refused.
func (e *entry) verdict() Document {
	doc := *e.Document
	for ordinal, c := range e.Chunks {
		if refusal := e.fates[c.Hash]; refusal != nil {
			doc.fail(fmt.Errorf("embedding chunk %d: %w", ordinal, refusal))
			doc.Chunks = e.Chunks
			break
		}
	}
	return doc
}

// finishCommit announces what a transaction has decided.
func (x *indexer) finishCommit(ctx context.Context, r commitResult) error {
	x.committing = false
	if errors.Is(r.err, index.ErrSwept) {
		// Documents that became ready meanwhile count on these vectors, so they go in the next.
		x.next.texts = append(r.texts, x.next.texts...)
		return x.admit(ctx, r.entries)
	}
	if r.err != nil {
		return r.err
	}
	x.tally = r.tally
	x.activity.advance(len(r.entries))
	for _, t := range r.texts {
		delete(x.texts, t.Hash)
		x.Events.ChunkProcessed.publish(ctx, ChunkProcessed{Identity: x.id, Hash: t.Hash, Tokens: int64(t.Tokens)})
	}
	for _, e := range r.entries {
		x.settle(ctx, e)
	}
	return nil
}

func (x *indexer) settle(ctx context.Context, e *entry) {
	doc := e.verdict()
	for _, c := range e.Chunks {
		if refusal, noted := e.fates[c.Hash]; noted && refusal == nil {
			delete(e.fates, c.Hash) // It was announced with its vector; a repeat of it is a skip.
		} else {
			x.Events.ChunkProcessed.publish(ctx, ChunkProcessed{x.id, c.Hash, int64(c.Tokens), refusal == nil, refusal})
		}
	}
	x.Events.DocumentSettled.publish(ctx, DocumentSettled{x.id, doc.key(), doc.Outcome, doc.Reason, doc.task.listed, doc.heldTokens, doc.missed})
	x.window.weigh(e.Document, 0)
	x.backlog.settle(doc.task)
}
