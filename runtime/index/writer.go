package index

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// ErrReplaced says that a newer worker has taken this one's place, so it can commit nothing more.
var ErrReplaced = errors.New("a newer worker has taken over this job")

// Claim is a worker's bid to write a job's documents.
type Claim struct {
	Owner Owner
	// Worker is the worker's number among the job's.
	Worker int
	// Run names the run. If it is the one on record, it continues from its checkpoint.
	Run   string
	Model embed.Model
}

// Checkpoint is how far a worker has come in a run. It is saved by each commit.
type Checkpoint struct {
	// Batch is the number of the loader's latest batch.
	Batch int64
	// Tally is the worker's own account of its committed work.
	Tally json.RawMessage
}

// Writer changes one job's documents, until a newer worker claims them.
type Writer struct {
	*Index
	claim Claim
	job   int64
	// epoch rises with each claim, and every transaction checks that it has not.
	epoch int64
	// runNumber marks the documents that this run has indexed.
	runNumber int64
	resumed   Checkpoint
}

// Claim takes a worker's place from whoever held it. A new run takes it from all the job's workers.
func (x *Index) Claim(ctx context.Context, claim Claim) (*Writer, error) {
	if err := x.Accepts(ctx, claim.Model); err != nil {
		return nil, err
	}
	w := &Writer{Index: x, claim: claim}
	err := transact(ctx, x.writes, func(t *tx) error {
		if err := w.joinRun(ctx, t); err != nil {
			return err
		}
		_, err := ask(`INSERT INTO checkpoints (job_id, worker, epoch, batch, tally) VALUES ($1, $2, 1, 0, '{}')
			ON CONFLICT (job_id, worker) DO UPDATE SET epoch = checkpoints.epoch + 1
			RETURNING epoch, batch, tally`, w.job, claim.Worker).
			one(ctx, t, &w.epoch, &w.resumed.Batch, (*[]byte)(&w.resumed.Tally))
		return err
	})
	if err != nil {
		return nil, x.fail("claiming", err)
	}
	return w, nil
}

func (w *Writer) joinRun(ctx context.Context, t *tx) error {
	var recorded string
	_, err := ask(`INSERT INTO jobs (kb_id, namespace, name, run, run_number) VALUES ($1, $2, $3, '', 0)
		ON CONFLICT (kb_id, namespace, name) DO UPDATE SET run = jobs.run
		RETURNING id, run, run_number`, w.kb, w.claim.Owner.Namespace, w.claim.Owner.Job).
		one(ctx, t, &w.job, &recorded, &w.runNumber)
	if err != nil || recorded == w.claim.Run {
		return err
	}
	w.runNumber++
	if _, err := t.ExecContext(ctx, `UPDATE jobs SET run = $2, run_number = $3 WHERE id = $1`,
		w.job, w.claim.Run, w.runNumber); err != nil {
		return err
	}
	_, err = t.ExecContext(ctx, `UPDATE checkpoints SET epoch = epoch + 1, batch = 0, tally = '{}' WHERE job_id = $1`, w.job)
	return err
}

// Resumed returns the checkpoint that the writer took over, whose batch is 0 in a new run.
func (w *Writer) Resumed() Checkpoint { return w.resumed }

// CloseRun takes the run off the record, so that the next claim starts a new one whatever its name.
func (w *Writer) CloseRun(ctx context.Context) error {
	return w.forJob(ctx, `UPDATE jobs SET run = '' WHERE id = $1`)
}

// write runs a transaction that commits only if this is still the current worker.
func (w *Writer) write(ctx context.Context, do func(*tx) error) error {
	return w.fail("writing", transact(ctx, w.writes, w.fenced(ctx, do)))
}

func (w *Writer) fenced(ctx context.Context, do func(*tx) error) func(*tx) error {
	return func(t *tx) error {
		var epoch int64
		if _, err := ask(`SELECT epoch FROM checkpoints WHERE job_id = $1 AND worker = $2`, w.job, w.claim.Worker).
			one(ctx, t, &epoch); err != nil {
			return err
		}
		if epoch != w.epoch {
			return ErrReplaced
		}
		return do(t)
	}
}
