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
	"runtime"
	"sync"
)

// Index is one knowledge base in a database. Its methods are safe for concurrent use.
type Index struct {
	kb string
	// reads and writes are apart so that searching never waits for a commit.
	reads  *pool
	writes *sql.DB
	// where names the database in messages.
	where string
}

// Owner is a job. It is known by name, so that one which is created again finds its own documents.
type Owner struct {
	Namespace, Job string
}

// Close releases the database.
func (x *Index) Close() error {
	err := x.reads.Close()
	if x.writes != nil {
		err = errors.Join(err, x.writes.Close())
	}
	return err
}

// pool is a database that prepares each query once for each connection.
type pool struct {
	*sql.DB
	prepared sync.Map
}

func newPool(db *sql.DB) *pool {
	db.SetMaxIdleConns(runtime.GOMAXPROCS(0) + 4) // The loader's reads, and a few beside them.
	return &pool{DB: db}
}

// QueryContext runs a statement that returns rows.
func (p *pool) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	stmt, ok := p.prepared.Load(query)
	if !ok {
		prepared, err := p.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		stmt, _ = p.prepared.LoadOrStore(query, prepared) // A twin is closed with the database.
	}
	return stmt.(*sql.Stmt).QueryContext(ctx, args...)
}

// tx is a transaction that prepares each statement once, however many rows it is run for.
type tx struct {
	*sql.Tx
	prepared map[string]*sql.Stmt
}

// beginner is a database or one of its connections.
type beginner interface {
	BeginTx(ctx context.Context, options *sql.TxOptions) (*sql.Tx, error)
}

// transact commits all that do does, or none of it.
func transact(ctx context.Context, db beginner, do func(*tx) error) error {
	begun, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer begun.Rollback() //nolint:errcheck // After a commit it does nothing; else the first error counts.
	if err := do(&tx{Tx: begun, prepared: map[string]*sql.Stmt{}}); err != nil {
		return err
	}
	return begun.Commit()
}

func (t *tx) statement(ctx context.Context, query string) (*sql.Stmt, error) {
	if stmt, ok := t.prepared[query]; ok {
		return stmt, nil
	}
	stmt, err := t.PrepareContext(ctx, query)
	if err == nil {
		t.prepared[query] = stmt
	}
	return stmt, err
}

// ExecContext runs a statement that returns no rows.
func (t *tx) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	stmt, err := t.statement(ctx, query)
	if err != nil {
		return nil, err
	}
	return stmt.ExecContext(ctx, args...)
}

// QueryContext runs a statement that returns rows.
func (t *tx) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	stmt, err := t.statement(ctx, query)
	if err != nil {
		return nil, err
	}
	return stmt.QueryContext(ctx, args...)
}

// querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// query is a statement with its arguments.
type query struct {
	sql  string
	args []any
}

func ask(sql string, args ...any) query { return query{sql, args} }

// each scans every row into the same destinations, and calls visit after each.
func (q query) each(ctx context.Context, db querier, into []any, visit func() error) error {
	rows, err := db.QueryContext(ctx, q.sql, q.args...)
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
func (q query) one(ctx context.Context, db querier, into ...any) (found bool, err error) {
	err = q.each(ctx, db, into, func() error {
		found = true
		return nil
	})
	return found, err
}

// fail says what was being done to which database when err happened, if it did.
func (x *Index) fail(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %s: %w", doing, x.where, err)
}
