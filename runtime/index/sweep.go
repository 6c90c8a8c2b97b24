package index

import (
	"context"
	"maps"
	"slices"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// A chunk that loses its last reference keeps its vector for a while, in case its text turns up in
// another document. Whatever may have no reference is noted in loose_chunks; MarkLoose makes the
// notes so far due, and Sweep acts on those that are.
const (
	markLoose = `UPDATE @loose_chunks SET due = 1 WHERE job_id = $1
		AND NOT EXISTS (SELECT 1 FROM @documents WHERE id = kept_for AND state = 'failed')`
	sweepChunks = `DELETE FROM $vectors AS e WHERE id IN (SELECT chunk_id FROM @loose_chunks WHERE job_id = $1 AND due = 1
			EXCEPT SELECT chunk_id FROM @loose_chunks WHERE job_id = $1 AND due = 0)
		AND NOT EXISTS (SELECT 1 FROM @document_chunks WHERE chunk_id = e.id)`
	sweepNotes     = `DELETE FROM @loose_chunks WHERE job_id = $1 AND due = 1`
	forgetArrivals = `DELETE FROM @arrivals WHERE job_id = $1`
)

// MarkLoose lets the next Sweep remove the job's chunks that are without a reference now.
func (w *Writer) MarkLoose(ctx context.Context) error { return w.betweenCommits(ctx, markLoose) }

// Sweep removes the marked chunks that still have no reference.
func (w *Writer) Sweep(ctx context.Context) error {
	return w.betweenCommits(ctx, sweepChunks, sweepNotes)
}

func (w *Writer) betweenCommits(ctx context.Context, statements ...string) error {
	return w.write(ctx, func(t *session) error {
		if err := w.lockChunks(ctx, t, true); err != nil {
			return err
		}
		return forJob(ctx, t, w.job, statements...)
	})
}

// holdLoose notes the new vectors that no document of the same commit refers to.
func (w *Writer) holdLoose(ctx context.Context, t *session, added map[chunk.Hash]int64, changes []Change) error {
	loose := maps.Clone(added)
	for _, change := range changes {
		for _, c := range change.Chunks {
			delete(loose, c.Hash)
		}
	}
	notes := bulk{sql: `INSERT INTO @loose_chunks (job_id, worker, chunk_id, due) $rows
		ON CONFLICT (job_id, worker, chunk_id) DO UPDATE SET due = 0`}
	for _, id := range loose {
		notes.add(w.job, int64(w.claim.Worker), id, int64(0))
	}
	return runAll(ctx, t, notes)
}

// keepForRetry notes the vectors of documents that have failed. None is due until its document has
// stopped failing, or each try would pay for them again.
func (w *Writer) keepForRetry(ctx context.Context, t *session, changes []Change, ids map[chunk.Hash]int64) error {
	failed := slices.DeleteFunc(slices.Clone(changes), func(c Change) bool { return c.Action != Fail || len(c.Chunks) == 0 })
	rows, err := w.findDocuments(ctx, t, failed)
	if err != nil {
		return err
	}
	notes := bulk{sql: `INSERT INTO @loose_chunks (job_id, worker, chunk_id, due, kept_for) $rows
		ON CONFLICT (job_id, worker, chunk_id) DO UPDATE SET due = 0, kept_for = excluded.kept_for`}
	noted := map[int64]bool{0: true}
	for i, change := range failed {
		for _, c := range change.Chunks {
			if id := ids[c.Hash]; !noted[id] {
				noted[id] = true
				notes.add(w.job, int64(w.claim.Worker), id, int64(0), rows[i])
			}
		}
	}
	return runAll(ctx, t, notes)
}

// Arrival is how a scan of a worker's share, or of all, has ended.
type Arrival struct {
	// Good counts the documents that the index holds as they are, and Failed those that failed.
	Good, Failed int64
	// Example tells of a failure, if there was any.
	Example string
}

// Arrive records that this worker is through with its share. If all the others are too, it returns
// their sum, and what is left to do for the whole job is this worker's. Nobody waits for anybody.
func (w *Writer) Arrive(ctx context.Context, own Arrival) (all Arrival, last bool, err error) {
	err = w.write(ctx, func(t *session) error {
		if err := w.lockJob(ctx, t); err != nil {
			return err
		}
		if err := ask(`INSERT INTO @arrivals (job_id, worker, good, failed, example) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (job_id, worker) DO UPDATE SET good = excluded.good, failed = excluded.failed, example = excluded.example`,
			w.job, w.claim.Worker, own.Good, own.Failed, own.Example).run(ctx, t); err != nil {
			return err
		}
		_, err := ask(`SELECT count(*) = $2, sum(good), sum(failed), max(example) FROM @arrivals WHERE job_id = $1`, w.job, w.claim.Workers).
			one(ctx, t, &last, &all.Good, &all.Failed, &all.Example)
		return err
	})
	return all, last, err
}

// Regroup forgets who has arrived, for a run that scans again.
func (w *Writer) Regroup(ctx context.Context) error {
	return w.write(ctx, func(t *session) error {
		if err := w.lockJob(ctx, t); err != nil {
			return err
		}
		return forJob(ctx, t, w.job, forgetArrivals)
	})
}
