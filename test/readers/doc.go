// Package readers shows other programs using the index: psql, langchain-postgres, sqlite-vec and
// PgBouncer. `make test-readers` fetches them and runs it.
package readers
