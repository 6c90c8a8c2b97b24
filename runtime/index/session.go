package index

import (
	"context"
	"database/sql"
	"runtime"
	"sync"
)

// session runs shared SQL on a database or in a transaction. Where it may, it prepares each
// statement once, however often that is run.
type session struct {
	db      statements
	dialect dialect
	// ready maps the text of a statement to a *sql.Stmt, or to that text as the database spells it.
	ready sync.Map
}

// statements is what sql.DB and sql.Tx share.
type statements interface {
	PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

func readingSession(db *sql.DB, d dialect) *session {
	db.SetMaxIdleConns(runtime.GOMAXPROCS(0) + 4) // The loader's reads, and a few beside them.
	return &session{db: db, dialect: d}
}

// beginner is a database or one of its connections.
type beginner interface {
	BeginTx(ctx context.Context, options *sql.TxOptions) (*sql.Tx, error)
}

// The locks rest on each statement seeing all that was committed before it, whatever the server's default.
var (
	writing  = &sql.TxOptions{Isolation: sql.LevelReadCommitted}
	snapshot = &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true}
)

// transact commits all that do does, or none of it.
func (x *Index) transact(ctx context.Context, db beginner, options *sql.TxOptions, do func(*session) error) error {
	tx, err := db.BeginTx(ctx, options)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After a commit it does nothing; else the first error counts.
	if err := do(&session{db: tx, dialect: x.dialect}); err != nil {
		return err
	}
	return tx.Commit()
}

// view lets do read one state of the index, whatever is committed meanwhile.
func (x *Index) view(ctx context.Context, do func(*session) error) error {
	return x.transact(ctx, x.reads.db.(*sql.DB), snapshot, do)
}

func (s *session) statement(ctx context.Context, text string) (stmt *sql.Stmt, spelt string, err error) {
	ready, ok := s.ready.Load(text)
	if !ok {
		if ready = s.dialect.spell(text); s.dialect.prepares() {
			if ready, err = s.db.PrepareContext(ctx, ready.(string)); err != nil {
				return nil, "", err
			}
		}
		s.ready.Store(text, ready) // A twin that this displaces is closed with the database.
	}
	stmt, _ = ready.(*sql.Stmt)
	spelt, _ = ready.(string)
	return stmt, spelt, nil
}

// query is a statement with its arguments.
type query struct {
	sql  string
	args []any
}

func ask(sql string, args ...any) query { return query{sql, args} }

func (q query) exec(ctx context.Context, s *session) (sql.Result, error) {
	switch stmt, spelt, err := s.statement(ctx, q.sql); {
	case err != nil:
		return nil, err
	case stmt == nil:
		return s.db.ExecContext(ctx, spelt, q.args...)
	default:
		return stmt.ExecContext(ctx, q.args...)
	}
}

// run is exec, for a statement whose count of rows does not matter.
func (q query) run(ctx context.Context, s *session) error {
	_, err := q.exec(ctx, s)
	return err
}

// each scans every row into the same destinations, and calls visit after each.
func (q query) each(ctx context.Context, s *session, into []any, visit func() error) error {
	var rows *sql.Rows
	stmt, spelt, err := s.statement(ctx, q.sql)
	if stmt != nil {
		rows, err = stmt.QueryContext(ctx, q.args...)
	} else if err == nil {
		rows, err = s.db.QueryContext(ctx, spelt, q.args...)
	}
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return rows.Err()
}

// one scans a result of at most one row, and reports whether there was one.
func (q query) one(ctx context.Context, s *session, into ...any) (found bool, err error) {
	err = q.each(ctx, s, into, func() error {
		found = true
		return nil
	})
	return found, err
}

// bulk is a statement with $rows, and those rows. Their values are strings, int64s, bools, bytes or
// encoded vectors.
type bulk struct {
	sql  string
	rows [][]any
}

func (b *bulk) add(row ...any) { b.rows = append(b.rows, row) }

// run returns how many rows the statement changed.
func (b bulk) run(ctx context.Context, s *session) (changed int64, err error) {
	err = s.dialect.forRows(b.sql, b.rows, func(q query) error {
		result, err := q.exec(ctx, s)
		if err == nil {
			n, _ := result.RowsAffected() // Both drivers have it at hand.
			changed += n
		}
		return err
	})
	return changed, err
}

func (b bulk) each(ctx context.Context, s *session, into []any, visit func() error) error {
	return s.dialect.forRows(b.sql, b.rows, func(q query) error { return q.each(ctx, s, into, visit) })
}

func runAll(ctx context.Context, s *session, statements ...bulk) error {
	for _, b := range statements {
		if _, err := b.run(ctx, s); err != nil {
			return err
		}
	}
	return nil
}
