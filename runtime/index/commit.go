package index

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// ErrSwept says that a document refers to a chunk that has no vector. It had one when the caller
// asked, so a sweep came between: the caller embeds it and commits again.
var ErrSwept = errors.New("a chunk was swept before the document that needs it was committed")

// Commit is the content of one transaction.
type Commit struct {
	// Vectors may run ahead of their documents. They are invisible until one refers to them.
	Vectors []Vector
	// Changes holds at most one change for each document.
	Changes    []Change
	Checkpoint Checkpoint
}

// Vector is an embedded chunk.
type Vector struct {
	Hash   chunk.Hash
	Text   string
	Values []float32
}

// Action is what a Change does to its document.
type Action int

// The actions of a Change.
const (
	// Put replaces the document's chunks.
	Put Action = iota + 1
	// Touch records that the version held is still right, under a new name.
	Touch
	// Fail records a reason, and keeps the version that is held.
	Fail
	// Ignore records a reason, and removes the version that is held.
	Ignore
	// Delete removes every trace of the document.
	Delete
)

// Change is what happens to one document.
type Change struct {
	Action     Action
	Source, ID string
	// Version is the source's name for what was read.
	Version string
	// Digest, Metadata and Chunks describe what a Put puts.
	Digest   string
	Metadata map[string]any
	Chunks   []chunk.Chunk
	// Event is the journal's event that the change settles, if any.
	Event int64
	// Reason explains a Fail or an Ignore.
	Reason string
}

// Tokens returns those of all the chunks.
func (c Change) Tokens() (n int64) {
	for _, piece := range c.Chunks {
		n += int64(piece.Tokens)
	}
	return n
}

// Commit applies all of c, or none of it.
func (w *Writer) Commit(ctx context.Context, c Commit) error {
	return w.write(ctx, func(t *tx) error {
		ids, err := w.addVectors(ctx, t, c.Vectors)
		if err != nil {
			return err
		}
		if err := w.holdLoose(ctx, t, ids, c.Changes); err != nil {
			return err
		}
		if err := w.findChunks(ctx, t, ids, c.Changes); err != nil {
			return err
		}
		for _, change := range c.Changes {
			if err := errors.Join(w.apply(ctx, t, change, ids), settleEvent(ctx, t, change)); err != nil {
				return fmt.Errorf("document %q: %w", change.ID, err)
			}
		}
		_, err = t.ExecContext(ctx, `UPDATE checkpoints SET batch = $3, tally = $4 WHERE job_id = $1 AND worker = $2`,
			w.job, w.claim.Worker, c.Checkpoint.Batch, string(c.Checkpoint.Tally))
		return err
	})
}

// addVectors stores the vectors that are new, and returns their rows.
func (w *Writer) addVectors(ctx context.Context, t *tx, vectors []Vector) (map[chunk.Hash]int64, error) {
	ids := make(map[chunk.Hash]int64, len(vectors))
	if len(vectors) == 0 {
		return ids, nil
	}
	model := w.claim.Model
	if model.Dimensions == 0 {
		model.Dimensions = len(vectors[0].Values)
	}
	if err := w.bind(ctx, t, model); err != nil {
		return nil, err
	}
	var blob []byte
	for _, v := range vectors {
		if err := checkVector(v.Values, model.Dimensions); err != nil {
			return nil, err
		}
		blob = appendVector(blob[:0], v.Values)
		result, err := t.ExecContext(ctx, `INSERT INTO embeddings_index (kb_id, content_hash, vector, content)
			VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`, w.kb, v.Hash.String(), blob, v.Text)
		if err != nil {
			return nil, err
		}
		// The driver has both figures at hand, and never fails to give them.
		if added, _ := result.RowsAffected(); added == 1 {
			ids[v.Hash], _ = result.LastInsertId()
		}
	}
	return ids, nil
}

// findChunks adds to ids the rows of all other chunks that the changes refer to.
func (w *Writer) findChunks(ctx context.Context, t *tx, ids map[chunk.Hash]int64, changes []Change) error {
	var wanted []chunk.Hash
	for _, change := range changes {
		for _, c := range change.Chunks {
			if _, known := ids[c.Hash]; !known {
				ids[c.Hash] = 0
				wanted = append(wanted, c.Hash)
			}
		}
	}
	found, err := w.chunkIDs(ctx, t, wanted)
	if err != nil {
		return err
	}
	for i, id := range found {
		if id == 0 {
			return ErrSwept
		}
		ids[wanted[i]] = id
	}
	return nil
}

func (w *Writer) apply(ctx context.Context, t *tx, c Change, ids map[chunk.Hash]int64) (err error) {
	switch c.Action {
	case Put:
		err = w.replace(ctx, t, c, StateIndexed, ids)
	case Ignore:
		err = w.replace(ctx, t, c, StateIgnored, ids)
	case Touch:
		_, err = t.ExecContext(ctx, `UPDATE documents SET state = $4, reason = '', version = $5
			WHERE job_id = $1 AND source = $2 AND document = $3`, w.job, c.Source, c.ID, StateIndexed, c.Version)
	case Fail:
		_, err = t.ExecContext(ctx, `INSERT INTO documents (job_id, source, document, state, reason)
			VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (job_id, source, document) DO UPDATE SET state = $4, reason = $5, version = ''`,
			w.job, c.Source, c.ID, StateFailed, c.Reason)
	case Delete:
		if err = w.release(ctx, t, c); err == nil {
			_, err = t.ExecContext(ctx, `DELETE FROM documents WHERE job_id = $1 AND source = $2 AND document = $3`,
				w.job, c.Source, c.ID)
		}
	}
	return err
}

// replace writes a document's row, and its references in place of the old ones.
func (w *Writer) replace(ctx context.Context, t *tx, c Change, state State, ids map[chunk.Hash]int64) error {
	if err := w.release(ctx, t, c); err != nil {
		return err
	}
	metadata, err := encodeMetadata(c.Metadata)
	if err != nil {
		return err
	}
	var document int64
	if _, err := ask(`
		INSERT INTO documents (job_id, source, document, state, reason, version, digest, run_number, metadata, tokens)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
		ON CONFLICT (job_id, source, document) DO UPDATE
		SET state = $4, reason = $5, version = $6, digest = $7, run_number = $8, metadata = $9, tokens = $10
		RETURNING id`, w.job, c.Source, c.ID, state, c.Reason, c.Version, c.Digest, w.runNumber, metadata, c.Tokens()).
		one(ctx, t, &document); err != nil {
		return err
	}
	for ordinal, piece := range c.Chunks {
		if metadata, err = encodeMetadata(piece.Metadata); err != nil {
			return err
		}
		if _, err := t.ExecContext(ctx, `INSERT INTO document_chunks (document_id, ordinal, chunk_id, metadata)
			VALUES ($1, $2, $3, $4)`, document, ordinal, ids[piece.Hash], metadata); err != nil {
			return err
		}
	}
	return nil
}

func encodeMetadata(metadata map[string]any) (string, error) {
	if len(metadata) == 0 {
		return "{}", nil
	}
	encoded, err := json.Marshal(metadata)
	return string(encoded), err
}
