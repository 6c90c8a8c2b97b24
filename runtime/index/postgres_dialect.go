package index

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/jackc/pgx/v5/pgconn"
)

// postgres is across a network, so it takes all the rows of a statement at once, as arrays. It keeps
// nothing in a connection beyond a transaction, so a pooler may stand between.
type postgres struct {
	at Postgres
	kb string
	// extension is the schema of pgvector, and the types are its vector and an array of those.
	extension             string
	vectorType, arrayType uint32
}

func (p *postgres) spell(sql string) string {
	schema, extension := quote(p.at.Schema)+".", quote(p.extension)
	return strings.NewReplacer(
		"@", schema, "$pgvector", extension, "$vectors", schema+quote(p.own("vectors")), "$vector", extension+".vector_send(e.vector)",
		"$hold", "FOR SHARE",
		"$list", "(SELECT n - 1 AS key, value FROM json_array_elements_text($2) WITH ORDINALITY AS a (value, n)) AS list",
	).Replace(sql)
}

func (*postgres) prepares() bool { return false }

func (*postgres) forRows(sql string, rows [][]any, run func(query) error) error {
	// A message has at most 1 GB, which a part stays far below however long its vectors are.
	for part := range slices.Chunk(rows, 4096) {
		var arrays []string
		var args []any
		for i, first := range part[0] {
			kind, array := columnOf(part, i, first)
			arrays, args = append(arrays, fmt.Sprintf("$%d::%s[]", i+1, kind)), append(args, array)
		}
		if err := run(query{strings.Replace(sql, "$rows", "SELECT * FROM unnest("+strings.Join(arrays, ", ")+")", 1), args}); err != nil {
			return err
		}
	}
	return nil
}

func columnOf(rows [][]any, i int, first any) (kind string, array any) {
	switch first.(type) {
	case string:
		return "text", column[string](rows, i)
	case int64:
		return "bigint", column[int64](rows, i)
	case bool:
		return "boolean", column[bool](rows, i)
	case pgvector:
		return "$pgvector.vector", column[pgvector](rows, i)
	}
	return "bytea", column[[]byte](rows, i)
}

func column[T any](rows [][]any, i int) []T {
	values := make([]T, len(rows))
	for n, row := range rows {
		values[n] = row[i].(T)
	}
	return values
}

func (*postgres) insert(ctx context.Context, t *session, sql, key, id string, rows [][]any) (map[string]int64, error) {
	ids := make(map[string]int64, len(rows))
	var name string
	var number int64
	return ids, bulk{sql + " RETURNING " + key + ", " + id, rows}.each(ctx, t, []any{&name, &number}, func() error {
		ids[name] = number
		return nil
	})
}

func (*postgres) passing(err error) bool {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		// The connection, a rollback, a shutdown or eviction, too many clients, idleness, and a
		// primary that has become a standby.
		return slices.ContainsFunc([]string{"08", "40", "57P01", "57P02", "57P03", "53300", "25P03", "25006"}, func(code string) bool {
			return strings.HasPrefix(refusal.Code, code)
		})
	}
	_, network := errors.AsType[net.Error](err)
	return network || pgconn.SafeToRetry(err) ||
		slices.ContainsFunc([]error{driver.ErrBadConn, pgconn.ErrConnClosed, io.ErrUnexpectedEOF, io.EOF}, func(cut error) bool { return errors.Is(err, cut) })
}

// durably has nothing to add: a commit is as durable as the server is set to make it.
func (*postgres) durably(_ context.Context, _ *sql.Conn, do func() error) error { return do() }

// limitIdleness has the server end the transaction of a process that has frozen in it, so that it
// holds up the job's other workers only so long.
const limitIdleness = `set_config('idle_in_transaction_session_timeout', '30s', true)`

func lockKey(parts ...string) int64 {
	return int64(xxhash.Sum64String("sluice\x00" + strings.Join(parts, "\x00")))
}

func (p *postgres) lock(ctx context.Context, t *session, name string, exclusive bool) error {
	take := `pg_advisory_xact_lock_shared($1)`
	if exclusive {
		take = `pg_advisory_xact_lock($1)`
	}
	return ask(`SELECT `+take, lockKey(p.at.Schema, p.kb, name)).run(ctx, t)
}

// jobTag is half of a lock that nobody waits for: pg_locks shows by it whose a transaction is.
func (p *postgres) jobTag(owner Owner) int32 {
	return int32(uint64(lockKey(p.at.Schema, p.kb, owner.Namespace, owner.Job)) >> 33)
}

func (p *postgres) enter(ctx context.Context, t *session, owner Owner, worker int) error {
	return ask(`SELECT `+limitIdleness+`, pg_advisory_xact_lock_shared($1, $2)`, p.jobTag(owner), worker).run(ctx, t)
}

// evict ends only connections of the same role, which takes no special right.
func (p *postgres) evict(ctx context.Context, t *session, owner Owner, worker int) error {
	return ask(`SELECT pg_terminate_backend(l.pid) FROM pg_locks l JOIN pg_stat_activity a ON a.pid = l.pid
		WHERE l.locktype = 'advisory' AND l.objsubid = 2 AND l.classid::bigint = $1 AND $2::bigint IN (-1, l.objid::bigint)
		AND a.datname = current_database() AND a.usename = current_user AND l.pid <> pg_backend_pid()`, p.jobTag(owner), worker).run(ctx, t)
}
