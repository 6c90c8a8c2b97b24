package index

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// ErrReplaced says that a newer worker has taken this one's place, so it can commit nothing more.
var ErrReplaced = errors.New("a newer worker has taken over this job")

// Claim is a worker's bid to write its share of a job's documents.
type Claim struct {
	Owner Owner
	// Worker is the worker's number among the job's Workers, of which 0 means 1.
	Worker, Workers int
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

// Writer changes one worker's share of a job's documents, until a newer worker claims them.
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

// shard decides which worker a document belongs to. It is stored, so it can never change.
func shard(source, id string) int64 {
	return int64(xxhash.Sum64String(source+"\x00"+id) & math.MaxInt64)
}

// Owns reports whether a document is in this worker's share.
func (w *Writer) Owns(source, id string) bool {
	return w.Alone() || shard(source, id)%int64(w.claim.Workers) == int64(w.claim.Worker)
}

// Alone reports whether the job has no other worker.
func (w *Writer) Alone() bool { return w.claim.Workers == 1 }

// Claim takes a worker's place from whoever held it. A new run takes it from all the job's workers.
func (x *Index) Claim(ctx context.Context, claim Claim) (*Writer, error) {
	if err := x.Accepts(ctx, claim.Model); err != nil {
		return nil, err
	}
	claim.Workers = max(claim.Workers, 1)
	w := &Writer{Index: x, claim: claim}
	err := x.attempt(ctx, "claiming", func() error {
		return x.transact(ctx, x.writes, writing, func(t *session) error {
			if err := w.displace(ctx, t); err != nil {
				return err
			}
			if err := w.joinRun(ctx, t); err != nil {
				return err
			}
			_, err := ask(`INSERT INTO @checkpoints AS c (job_id, worker, epoch, batch, tally) VALUES ($1, $2, 1, 0, '{}')
				ON CONFLICT (job_id, worker) DO UPDATE SET epoch = c.epoch + 1
				RETURNING epoch, batch, tally`, w.job, claim.Worker).
				one(ctx, t, &w.epoch, &w.resumed.Batch, (*[]byte)(&w.resumed.Tally))
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Inspect returns a job's documents as its next run would find them. It claims nothing, and nothing
// can be written through it.
func (x *Index) Inspect(ctx context.Context, owner Owner) (*Writer, error) {
	w := &Writer{Index: x, claim: Claim{Owner: owner, Workers: 1}, epoch: -1, runNumber: -1}
	return w, x.attempt(ctx, "reading", func() (err error) {
		w.job, _, err = x.findJob(ctx, x.reads, owner)
		return err
	})
}

// findJob returns zeros for a job that has never run.
func (x *Index) findJob(ctx context.Context, s *session, owner Owner) (id int64, run string, err error) {
	_, err = ask(`SELECT id, run FROM @jobs WHERE kb_id = $1 AND namespace = $2 AND name = $3`, x.kb, owner.Namespace, owner.Job).
		one(ctx, s, &id, &run)
	return id, run, err
}

// displace ends the transactions of those who are being replaced. One that is frozen would else
// hold its locks.
func (w *Writer) displace(ctx context.Context, t *session) error {
	id, run, err := w.findJob(ctx, t, w.claim.Owner)
	if err != nil {
		return err
	}
	former := w.claim.Worker
	if id != 0 && run != w.claim.Run {
		former = everyone
	}
	if err := w.dialect.evict(ctx, t, w.claim.Owner, former); err != nil {
		return err
	}
	return w.dialect.enter(ctx, t, w.claim.Owner, w.claim.Worker)
}

func (w *Writer) joinRun(ctx context.Context, t *session) error {
	var recorded string
	_, err := ask(`INSERT INTO @jobs AS j (kb_id, namespace, name, run, run_number) VALUES ($1, $2, $3, '', 0)
		ON CONFLICT (kb_id, namespace, name) DO UPDATE SET run = j.run
		RETURNING id, run, run_number`, w.kb, w.claim.Owner.Namespace, w.claim.Owner.Job).
		one(ctx, t, &w.job, &recorded, &w.runNumber)
	if err != nil || recorded == w.claim.Run {
		return err
	}
	w.runNumber++
	if err := ask(`UPDATE @jobs SET run = $2, run_number = $3 WHERE id = $1`, w.job, w.claim.Run, w.runNumber).run(ctx, t); err != nil {
		return err
	}
	return forJob(ctx, t, w.job, `UPDATE @checkpoints SET epoch = epoch + 1, batch = 0, tally = '{}' WHERE job_id = $1`, forgetArrivals)
}

// forJob runs statements whose only parameter is a job.
func forJob(ctx context.Context, t *session, job int64, statements ...string) error {
	for _, statement := range statements {
		if err := ask(statement, job).run(ctx, t); err != nil {
			return err
		}
	}
	return nil
}

// Resumed returns the checkpoint that the writer took over, whose batch is 0 in a new run.
func (w *Writer) Resumed() Checkpoint { return w.resumed }

// CloseRun takes the run off the record, so that the next claim starts a new one whatever its name.
func (w *Writer) CloseRun(ctx context.Context) error {
	return w.write(ctx, func(t *session) error { return forJob(ctx, t, w.job, closeRun) })
}

const closeRun = `UPDATE @jobs SET run = '' WHERE id = $1`

// write runs a transaction that commits only if this is still the current worker.
func (w *Writer) write(ctx context.Context, do func(*session) error) error {
	return w.attempt(ctx, "writing", func() error { return w.fenced(ctx, w.writes, do) })
}

// writeDurably is write, for what no later run could do again if a power cut undid it.
func (w *Writer) writeDurably(ctx context.Context, do func(*session) error) error {
	return w.attempt(ctx, "writing", func() error {
		conn, err := w.writes.Conn(ctx)
		if err != nil {
			return err
		}
		defer conn.Close()
		return w.dialect.durably(ctx, conn, func() error { return w.fenced(ctx, conn, do) })
	})
}

func (w *Writer) fenced(ctx context.Context, db beginner, do func(*session) error) error {
	if w.epoch < 0 {
		return ErrReplaced
	}
	return w.transact(ctx, db, writing, func(t *session) error {
		if err := w.dialect.enter(ctx, t, w.claim.Owner, w.claim.Worker); err != nil {
			return err
		}
		var epoch int64
		if _, err := ask(`SELECT epoch FROM @checkpoints WHERE job_id = $1 AND worker = $2 $hold`, w.job, w.claim.Worker).
			one(ctx, t, &epoch); err != nil {
			return err
		}
		if epoch != w.epoch {
			return ErrReplaced
		}
		return do(t)
	})
}

// lockChunks keeps sweeps, which hold it exclusively, apart from commits. So no chunk goes between
// a commit finding it and referring to it.
func (x *Index) lockChunks(ctx context.Context, t *session, exclusive bool) error {
	told := make(chan func(), 1)
	long := time.AfterFunc(5*time.Second, func() { told <- x.wait("another worker is sweeping the vectors or building their index") })
	err := x.dialect.lock(ctx, t, "chunks", exclusive)
	if !long.Stop() {
		(<-told)()
	}
	return err
}

// lockJob orders the changes to what a job's workers share: its journal and its arrivals. It is
// taken after lockChunks.
func (w *Writer) lockJob(ctx context.Context, t *session) error {
	return w.dialect.lock(ctx, t, "job "+w.claim.Owner.Namespace+"/"+w.claim.Owner.Job, true)
}
