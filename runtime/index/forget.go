package index

import "context"

// Forget removes all of a job's documents and events, and the vectors that only they had. No worker
// that the job had can commit afterwards.
func (x *Index) Forget(ctx context.Context, owner Owner) error {
	return x.attempt(ctx, "writing", func() error {
		return x.transact(ctx, x.writes, writing, func(t *session) error {
			job, _, err := x.findJob(ctx, t, owner)
			if err != nil || job == 0 {
				return err
			}
			if err := x.dialect.evict(ctx, t, owner, everyone); err != nil {
				return err
			}
			if err := forJob(ctx, t, job, closeRun, `UPDATE @checkpoints SET epoch = epoch + 1 WHERE job_id = $1`); err != nil {
				return err
			}
			if err := x.lockChunks(ctx, t, true); err != nil {
				return err
			}
			return forJob(ctx, t, job,
				`INSERT INTO @loose_chunks (job_id, worker, chunk_id, due)
					SELECT DISTINCT d.job_id, 0, r.chunk_id, 0 FROM @documents d JOIN @document_chunks r ON r.document_id = d.id
					WHERE d.job_id = $1 ON CONFLICT DO NOTHING`,
				`DELETE FROM @document_chunks WHERE document_id IN (SELECT id FROM @documents WHERE job_id = $1)`,
				`DELETE FROM @documents WHERE job_id = $1`,
				`DELETE FROM @journal WHERE job_id = $1`,
				markLoose, sweepChunks, sweepNotes)
		})
	})
}
