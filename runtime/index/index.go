// Package index stores documents, their chunks and the chunks' vectors, and searches them.
//
// A chunk's text is stored and embedded once for each knowledge base; documents refer to it. A
// document changes in one transaction, which also holds its version and the job's checkpoint, so
// what the index says it has done is always what it holds. Other programs read these tables: they
// are described in docs/index.md, and change only with a new schema version.
package index

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"
)

// schemaVersion is the version of the tables that this code reads and writes.
const schemaVersion = 1

// outage is how long a database that has gone is waited for, which covers a restart or a failover.
const outage = 5 * time.Minute

// ErrNoIndex says that no run has written the index yet.
var ErrNoIndex = errors.New("there is no index yet")

func checkVersion(version int) error {
	if version > schemaVersion {
		return fmt.Errorf("it has schema version %d, and this Sluice knows only up to %d; upgrade Sluice", version, schemaVersion)
	}
	return nil
}

// Index is one knowledge base in a database. Its methods are safe for concurrent use.
type Index struct {
	// Waiting, if it is set before the index is used, is told of each long wait for the database.
	Waiting func(reason string) (done func())

	kb      string
	dialect dialect
	// reads and writes are apart so that searching never waits for a commit. writes may be nil.
	reads  *session
	writes *sql.DB
	// stored is nil unless this process created the database.
	stored *stored
	// impatient says that no failure is waited out any more.
	impatient atomic.Bool
	// where names the database in messages.
	where string
}

// Owner is a job. It is known by name, so that one which is created again finds its own documents.
type Owner struct {
	Namespace, Job string
}

// Close releases the database.
func (x *Index) Close() error {
	err := x.reads.db.(*sql.DB).Close()
	if x.writes != nil {
		err = errors.Join(err, x.writes.Close())
	}
	return err
}

func (x *Index) wait(reason string) (done func()) {
	if x.Waiting == nil {
		return func() {}
	}
	return x.Waiting(reason)
}

// StopRetrying makes the next try of each operation its last, whatever its context. It is for a
// process that has been told to stop, and must not wait for a database to come back.
func (x *Index) StopRetrying() { x.impatient.Store(true) }

// attempt runs do, and again for as long as the database may come back. A commit whose answer was
// lost may have happened, so do must be safe to repeat.
func (x *Index) attempt(ctx context.Context, doing string, do func() error) error {
	err := do()
	if x.dialect.passing(err) && ctx.Err() == nil && !x.impatient.Load() {
		defer x.wait(x.where + " does not answer")()
		err = x.retry(ctx, do, backoff.WithMaxElapsedTime(outage))
	}
	return x.fail(doing, err)
}

func (x *Index) retry(ctx context.Context, do func() error, limit backoff.RetryOption) error {
	_, err := backoff.Retry(ctx, func() (_ struct{}, err error) {
		if err = do(); err != nil && (!x.dialect.passing(err) || x.impatient.Load()) {
			err = backoff.Permanent(err)
		}
		return
	}, limit, backoff.WithBackOff(&backoff.ExponentialBackOff{
		InitialInterval: 500 * time.Millisecond, RandomizationFactor: 0.5, Multiplier: 2, MaxInterval: 10 * time.Second,
	}))
	return err
}

// fail says what was being done to which database when err happened, if it did.
func (x *Index) fail(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %s: %w", doing, x.where, err)
}
