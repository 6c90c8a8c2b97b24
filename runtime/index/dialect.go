package index

import (
	"context"
	"database/sql"
)

// dialect is all that differs between databases. The SQL that they share has these blanks:
//
//	@table    a table, in Sluice's schema
//	$vectors  a table that holds the knowledge base's rows of embeddings_index
//	$vector   the column e.vector, as decode reads it
//	$hold     what keeps a row that is read from changing until the transaction ends
//	$list     the JSON array of strings in $2, as rows of a key from 0 and a value
//	$rows     the rows that are given with the statement, as a VALUES would give them
type dialect interface {
	// spell fills in all the blanks but $rows.
	spell(sql string) string
	// prepares reports whether statements may be prepared.
	prepares() bool
	// forRows runs the statements that together apply one with $rows to all the rows.
	forRows(sql string, rows [][]any, run func(query) error) error
	// insert runs an INSERT of $rows into a table whose column id numbers them. It returns the
	// numbers of those that were added, by the first value of each, which is in the column key.
	insert(ctx context.Context, t *session, sql, key, id string, rows [][]any) (map[string]int64, error)
	// passing reports whether an error may be gone at the next try.
	passing(err error) bool
	// durably makes the transaction that do runs on a connection survive a power cut.
	durably(ctx context.Context, conn *sql.Conn, do func() error) error

	locker
	vectorStore
}

// locker orders the transactions of a database that runs several at once.
type locker interface {
	// lock takes a lock until the transaction ends.
	lock(ctx context.Context, t *session, name string, exclusive bool) error
	// enter marks a transaction as a worker's. evict ends those of a worker, or with everyone of all.
	enter(ctx context.Context, t *session, owner Owner, worker int) error
	evict(ctx context.Context, t *session, owner Owner, worker int) error
}

const everyone = -1

// vectorStore keeps vectors and finds them.
type vectorStore interface {
	encode(vector []float32) any
	decode(stored []byte) []float32
	// reshape prepares an empty knowledge base for vectors of a length.
	reshape(ctx context.Context, t *session, dimensions int) error
	// unoptimized reports whether optimize would make searches of vectors of a length faster.
	unoptimized(ctx context.Context, t *session, dimensions int) (bool, error)
	optimize(ctx context.Context, t *session, dimensions int) error
	// nearest returns the k nearest chunks that a document refers to, the nearest first.
	nearest(ctx context.Context, t *session, unit []float32, k int) ([]candidate, error)
}
