package index

import "context"

// Forget removes all of a job's documents and events, and the vectors that only they had. No worker
// that the job had can commit afterwards.
func (x *Index) Forget(ctx context.Context, owner Owner) error {
	return x.fail("writing", transact(ctx, x.writes, func(t *tx) error {
		var job int64
		found, err := ask(`UPDATE jobs SET run = '' WHERE kb_id = $1 AND namespace = $2 AND name = $3 RETURNING id`,
			x.kb, owner.Namespace, owner.Job).one(ctx, t, &job)
		if err != nil || !found {
			return err
		}
		for _, statement := range append([]string{
			`UPDATE checkpoints SET epoch = epoch + 1 WHERE job_id = $1`,
			`INSERT INTO loose_chunks (job_id, chunk_id, due)
				SELECT DISTINCT d.job_id, r.chunk_id, 0 FROM documents d JOIN document_chunks r ON r.document_id = d.id
				WHERE d.job_id = $1 ON CONFLICT DO NOTHING`,
			`DELETE FROM document_chunks WHERE document_id IN (SELECT id FROM documents WHERE job_id = $1)`,
			`DELETE FROM documents WHERE job_id = $1`,
			`DELETE FROM journal WHERE job_id = $1`,
			markLoose,
		}, sweep...) {
			if _, err := t.ExecContext(ctx, statement, job); err != nil {
				return err
			}
		}
		return nil
	}))
}
