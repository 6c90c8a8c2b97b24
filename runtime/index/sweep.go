package index

import (
	"context"
	"maps"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// A chunk that loses its last reference keeps its vector for a while, in case its text turns up in
// another document. Whatever may have no reference is noted in loose_chunks; MarkLoose makes the
// notes so far due, and Sweep acts on those that are.

const markLoose = `UPDATE loose_chunks SET due = 1 WHERE job_id = $1`

var sweep = []string{
	`DELETE FROM embeddings_index
		WHERE id IN (SELECT chunk_id FROM loose_chunks WHERE job_id = $1 AND due = 1)
		AND NOT EXISTS (SELECT 1 FROM document_chunks WHERE chunk_id = embeddings_index.id)`,
	`DELETE FROM loose_chunks WHERE job_id = $1 AND due = 1`,
}

// MarkLoose lets the next Sweep remove the chunks that are without a reference now.
func (w *Writer) MarkLoose(ctx context.Context) error { return w.forJob(ctx, markLoose) }

// Sweep removes the marked chunks that still have no reference.
func (w *Writer) Sweep(ctx context.Context) error { return w.forJob(ctx, sweep...) }

// forJob runs statements whose only parameter is the job, in one transaction.
func (w *Writer) forJob(ctx context.Context, statements ...string) error {
	return w.write(ctx, func(t *tx) error {
		for _, statement := range statements {
			if _, err := t.ExecContext(ctx, statement, w.job); err != nil {
				return err
			}
		}
		return nil
	})
}

// holdLoose notes the new vectors that no document of the same commit refers to.
func (w *Writer) holdLoose(ctx context.Context, t *tx, added map[chunk.Hash]int64, changes []Change) error {
	loose := maps.Clone(added)
	for _, change := range changes {
		for _, c := range change.Chunks {
			delete(loose, c.Hash)
		}
	}
	for _, id := range loose {
		if _, err := t.ExecContext(ctx, `INSERT INTO loose_chunks (job_id, chunk_id, due) VALUES ($1, $2, 0)
			ON CONFLICT (job_id, chunk_id) DO UPDATE SET due = 0`, w.job, id); err != nil {
			return err
		}
	}
	return nil
}

// release removes a document's references, and notes their chunks.
func (w *Writer) release(ctx context.Context, t *tx, c Change) error {
	var document int64
	found, err := ask(`SELECT id FROM documents WHERE job_id = $1 AND source = $2 AND document = $3`, w.job, c.Source, c.ID).
		one(ctx, t, &document)
	if err != nil || !found {
		return err
	}
	if _, err := t.ExecContext(ctx, `INSERT INTO loose_chunks (job_id, chunk_id, due)
		SELECT DISTINCT $1, chunk_id, 0 FROM document_chunks WHERE document_id = $2
		ON CONFLICT (job_id, chunk_id) DO UPDATE SET due = 0`, w.job, document); err != nil {
		return err
	}
	_, err = t.ExecContext(ctx, `DELETE FROM document_chunks WHERE document_id = $1`, document)
	return err
}
