package worker

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/index"
)

const sqliteSuffix = ".db"

func sqlitePath(host Host, kb string) string { return filepath.Join(host.indexDir(), kb+sqliteSuffix) }

// KnowledgeBases returns the names of those that have an index in a state folder.
func KnowledgeBases(stateDir string) []string {
	entries, _ := os.ReadDir(stateDir) // No folder, no indexes.
	var names []string
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), sqliteSuffix); ok {
			names = append(names, name)
		}
	}
	return names
}

func postgres(spec v1alpha1.IngestionJobSpec, host Host) index.Postgres {
	at := spec.Index.Postgres
	return index.Postgres{DSN: secretValue(host, &at.DSNSecretRef, "uri"), Schema: at.Schema, Attempts: int(spec.MaxAttempts)}
}

func openIndex(ctx context.Context, spec v1alpha1.IngestionJobSpec, host Host) (*index.Index, error) {
	if spec.Index.Postgres != nil {
		return index.OpenPostgres(ctx, postgres(spec, host), spec.KnowledgeBase)
	}
	return index.OpenSQLite(ctx, sqlitePath(host, spec.KnowledgeBase), spec.KnowledgeBase)
}

// openIndex opens the job's index for writing, once it is the job's turn.
func (w *Worker) openIndex(ctx context.Context) (*index.Index, error) {
	spec, host := w.options.Job.Spec, w.options.Host
	if spec.Index.Postgres == nil {
		if err := os.MkdirAll(host.indexDir(), 0o755); err != nil {
			return nil, fmt.Errorf("making the index's folder: %w", err)
		}
		if err := w.takeTurn(ctx, sqlitePath(host, spec.KnowledgeBase)+".lock"); err != nil {
			return nil, fmt.Errorf("locking the index: %w", err)
		}
	}
	store, err := openIndex(ctx, spec, host)
	if err == nil {
		store.Waiting, w.closers = w.Waiting, append(w.closers, store.Close)
		context.AfterFunc(ctx, store.StopRetrying) // A commit outlasts the run's context, but an outage must not.
	}
	return store, err
}

// takeTurn waits until no other job writes a SQLite file. The lock ends with its process, however
// that ends, and its file says who has it.
func (w *Worker) takeTurn(ctx context.Context, path string) error {
	lock := flock.New(path, flock.SetPermissions(0o664))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		holder, _ := os.ReadFile(path) // The name is a courtesy.
		done := w.Waiting("the index is being written by " + cmp.Or(string(holder), "another job"))
		_, err = lock.TryLockContext(ctx, 100*time.Millisecond)
		done()
	}
	if err != nil {
		return err
	}
	w.closers = append(w.closers, lock.Close)
	_ = os.WriteFile(path, fmt.Appendf(nil, "job %q (process %d)", w.options.Job.Name, os.Getpid()), 0o664)
	return nil
}
