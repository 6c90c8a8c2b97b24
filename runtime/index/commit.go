package index

import (
	"bytes"
	"context"
	"errors"
	"slices"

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
	// Digest, Metadata and Chunks describe what a Put puts. A Fail's Chunks keep the vectors that they
	// have, for the next try.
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
	return w.write(ctx, func(t *session) error {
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
		if err := w.changeDocuments(ctx, t, c.Changes, ids); err != nil {
			return err
		}
		if err := ask(`UPDATE @checkpoints SET batch = $3, tally = $4 WHERE job_id = $1 AND worker = $2`,
			w.job, w.claim.Worker, c.Checkpoint.Batch, string(c.Checkpoint.Tally)).run(ctx, t); err != nil {
			return err
		}
		return w.settleEvents(ctx, t, c.Changes)
	})
}

// addVectors takes the lock on chunks, stores the vectors that are new, and returns their rows.
func (w *Writer) addVectors(ctx context.Context, t *session, vectors []Vector) (map[chunk.Hash]int64, error) {
	ids := make(map[chunk.Hash]int64, len(vectors))
	if len(vectors) == 0 {
		return ids, w.lockChunks(ctx, t, false)
	}
	model := w.claim.Model
	if model.Dimensions == 0 {
		model.Dimensions = len(vectors[0].Values)
	}
	if err := w.bind(ctx, t, model); err != nil {
		return nil, err
	}
	// Workers that bring the same texts wait for each other, and in one order they cannot deadlock.
	vectors = slices.SortedFunc(slices.Values(vectors), func(a, b Vector) int { return bytes.Compare(a.Hash[:], b.Hash[:]) })
	rows := make([][]any, len(vectors))
	for i, v := range vectors {
		if err := checkVector(v.Values, model.Dimensions); err != nil {
			return nil, err
		}
		w.stored.add(v.Hash)
		rows[i] = []any{v.Hash.String(), w.kb, w.dialect.encode(v.Values), v.Text}
	}
	added, err := w.dialect.insert(ctx, t, `INSERT INTO $vectors (content_hash, kb_id, vector, content) $rows
		ON CONFLICT (kb_id, content_hash) DO NOTHING`, "content_hash", "id", rows)
	for i, v := range vectors {
		if id, ok := added[rows[i][0].(string)]; ok {
			ids[v.Hash] = id
		}
	}
	return ids, err
}

// findChunks adds to ids the rows of all other chunks that the changes refer to.
func (w *Writer) findChunks(ctx context.Context, t *session, ids map[chunk.Hash]int64, changes []Change) error {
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
		ids[wanted[i]] = id
	}
	for _, change := range changes {
		if change.Action == Put && slices.ContainsFunc(change.Chunks, func(c chunk.Chunk) bool { return ids[c.Hash] == 0 }) {
			return ErrSwept
		}
	}
	return nil
}
