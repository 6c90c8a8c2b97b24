package index_test

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/sluice-operator/sluice/runtime/index"
)

func rawSQLite(t *testing.T, path string) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	must(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func TestOtherProgramsReadTheView(t *testing.T) {
	path := filepath.Join(t.TempDir(), "kb.db")
	store, err := index.OpenSQLite(t.Context(), path, "kb")
	must(t, err)
	defer store.Close()
	must(t, commit(t, claim(t, store, "job", "1"), "east", put("a", "east")))

	var row, journal string
	var version, pageSize int
	must(t, rawSQLite(t, path).QueryRow(`SELECT concat_ws(' ', kb_id, namespace, job, source, document, ordinal, content, metadata, hex(vector)),
		user_version, journal_mode, page_size FROM chunks, pragma_user_version, pragma_journal_mode, pragma_page_size`).
		Scan(&row, &version, &journal, &pageSize))
	equal(t, []any{"kb ns job docs a 0 east {} 0000004000000000", 1, "wal", 16384}, []any{row, version, journal, pageSize})
}

func TestAFileThatIsNotOursIsLeftAlone(t *testing.T) {
	for want, prepare := range map[string]func(path string) error{
		"not a database": func(path string) error { return os.WriteFile(path, []byte("some notes of mine, long enough"), 0o644) },
		"another program's": func(path string) error {
			_, err := rawSQLite(t, path).Exec(`CREATE TABLE invoices (id)`)
			return err
		},
		"schema version 99": func(path string) error {
			store, err := index.OpenSQLite(t.Context(), path, "kb")
			must(t, errors.Join(err, store.Close()))
			db := rawSQLite(t, path)
			_, err = db.Exec(`PRAGMA user_version = 99`)
			return errors.Join(err, db.Close())
		},
	} {
		path := filepath.Join(t.TempDir(), "kb.db")
		must(t, prepare(path))
		before, _ := os.ReadFile(path)
		_, err := index.OpenSQLite(t.Context(), path, "kb")
		wantError(t, err, path, want)
		_, err = index.ReadSQLite(t.Context(), path, "kb")
		wantError(t, err, path, want)
		after, _ := os.ReadFile(path)
		equal(t, before, after)
	}
}

func TestReadingCreatesNothing(t *testing.T) {
	dir := t.TempDir()
	if _, err := index.ReadSQLite(t.Context(), filepath.Join(dir, "kb.db"), "kb"); !errors.Is(err, index.ErrNoIndex) {
		t.Errorf("got %v", err)
	}
	entries, _ := os.ReadDir(dir)
	equal(t, 0, len(entries))
}
