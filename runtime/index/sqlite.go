package index

import (
	"context"
	"database/sql"
	_ "embed" // for the schema
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
)

//go:embed sqlite.sql
var sqliteSchema string

// applicationID is "Slce": it tells our files from other programs' databases.
const applicationID = 0x536c6365

// OpenSQLite opens a knowledge base for reading and writing, and creates its file if need be. The
// caller sees to it that no other process adds to the file meanwhile.
func OpenSQLite(ctx context.Context, path, kb string) (*Index, error) {
	x := &Index{kb: kb, dialect: sqlite{kb}, where: "the index " + path}
	// In WAL mode, NORMAL may forget the last commits at a power cut but never tears one, and the
	// next run does again what was forgotten.
	writes, err := connectSQLite(path, "rwc", "page_size(16384)", "synchronous(normal)", "journal_size_limit(67108864)")
	if err != nil {
		return nil, x.fail("opening", err)
	}
	writes.SetMaxOpenConns(1)
	var reads *sql.DB
	if err = x.prepareSQLite(ctx, writes); err == nil {
		reads, err = connectSQLite(path, "rw", "query_only(1)")
	}
	if err != nil {
		writes.Close()
		return nil, x.fail("opening", err)
	}
	x.reads, x.writes = readingSession(reads, x.dialect), writes
	return x, nil
}

// ReadSQLite opens a knowledge base for reading, also while a run writes it.
func ReadSQLite(ctx context.Context, path, kb string) (*Index, error) {
	x := &Index{kb: kb, dialect: sqlite{kb}, where: "the index " + path}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w at %s", ErrNoIndex, path)
	}
	// SQLite falls back to reading only where it may not write. Where it may, the last connection
	// to close can tidy the write-ahead log away.
	reads, err := connectSQLite(path, "rw", "query_only(1)")
	if err != nil {
		return nil, x.fail("opening", err)
	}
	x.reads = readingSession(reads, x.dialect)
	if err := checkSQLite(ctx, reads); err != nil {
		reads.Close()
		return nil, x.fail("opening", err)
	}
	return x, nil
}

func connectSQLite(path, mode string, pragmas ...string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	options := url.Values{"mode": {mode}, "_pragma": append(pragmas, "busy_timeout(30000)")}
	if mode == "rwc" {
		options.Set("_txlock", "immediate")
	}
	// A Windows path needs a slash before its drive.
	path = "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")
	dsn := url.URL{Scheme: "file", Path: path, RawQuery: options.Encode()}
	return sql.Open("sqlite", dsn.String())
}

// prepareSQLite creates the tables in an empty file, and leaves any other as it is.
func (x *Index) prepareSQLite(ctx context.Context, db *sql.DB) error {
	if err := checkSQLite(ctx, db); !errors.Is(err, ErrNoIndex) {
		return err
	}
	if _, err := db.ExecContext(ctx, `PRAGMA journal_mode = wal`); err != nil {
		return err
	}
	return x.transact(ctx, db, writing, func(t *session) error {
		if err := checkSQLite(ctx, t.db); !errors.Is(err, ErrNoIndex) {
			return err
		}
		_, err := t.db.ExecContext(ctx, fmt.Sprintf("%s PRAGMA application_id = %d; PRAGMA user_version = %d;",
			sqliteSchema, applicationID, schemaVersion))
		x.stored = &stored{}
		return err
	})
}

// checkSQLite returns nil for an index that this code can use, and ErrNoIndex for an empty file.
func checkSQLite(ctx context.Context, db statements) error {
	var application, version, tables int
	err := db.QueryRowContext(ctx, `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`).Scan(&application, &version, &tables)
	switch {
	case err != nil:
		return err
	case tables == 0:
		return ErrNoIndex
	case application != applicationID:
		return errors.New("it is another program's database; move it away or choose another place")
	}
	return checkVersion(version)
}
