package index

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/binary"
	"fmt"
	"strings"

	engine "modernc.org/sqlite"
)

// sqlite is in the same process, so it takes rows one at a time. It runs one writing transaction at
// a time, so it needs no locks.
type sqlite struct{ kb string }

var sqliteBlanks = strings.NewReplacer("@", "", "$vectors", "embeddings_index", "$vector", "e.vector", "$hold", "", "$list", "json_each($2)")

func (sqlite) spell(sql string) string { return sqliteBlanks.Replace(sql) }

func (sqlite) prepares() bool { return true }

func (sqlite) forRows(sql string, rows [][]any, run func(query) error) error {
	if len(rows) > 0 {
		sql = strings.Replace(sql, "$rows", "VALUES (?"+strings.Repeat(", ?", len(rows[0])-1)+")", 1)
	}
	for _, row := range rows {
		if err := run(query{sql, row}); err != nil {
			return err
		}
	}
	return nil
}

// insert does without RETURNING, which costs SQLite a temporary table for each row.
func (d sqlite) insert(ctx context.Context, t *session, sql, _, _ string, rows [][]any) (map[string]int64, error) {
	ids := make(map[string]int64, len(rows))
	return ids, d.forRows(sql, rows, func(q query) error {
		result, err := q.exec(ctx, t)
		if err != nil {
			return err
		}
		// The driver has both figures at hand, and never fails to give them.
		if added, _ := result.RowsAffected(); added == 1 {
			ids[q.args[0].(string)], _ = result.LastInsertId()
		}
		return nil
	})
}

func (sqlite) passing(error) bool { return false }

func (sqlite) durably(ctx context.Context, conn *sql.Conn, do func() error) error {
	if _, err := conn.ExecContext(ctx, `PRAGMA synchronous = full`); err != nil {
		return err
	}
	defer conn.ExecContext(ctx, `PRAGMA synchronous = normal`) //nolint:errcheck // Staying at full is only slower.
	return do()
}

func (sqlite) lock(context.Context, *session, string, bool) error { return nil }
func (sqlite) enter(context.Context, *session, Owner, int) error  { return nil }
func (sqlite) evict(context.Context, *session, Owner, int) error  { return nil }

// encode gives little-endian float32, which is what sqlite-vec reads.
func (sqlite) encode(vector []float32) any { return asBytes(vector) }

func (sqlite) decode(stored []byte) []float32 { return decodeVector(stored, binary.LittleEndian) }

func (sqlite) reshape(context.Context, *session, int) error             { return nil }
func (sqlite) unoptimized(context.Context, *session, int) (bool, error) { return false, nil }
func (sqlite) optimize(context.Context, *session, int) error            { return nil }

// The function sees each vector where SQLite has it, so a search copies none.
func init() {
	engine.MustRegisterFunction("sluice_cosine", &engine.FunctionImpl{
		NArgs: 2, Deterministic: true, VolatileArgs: true,
		Scalar: func(_ *engine.FunctionContext, args []driver.Value) (driver.Value, error) {
			unit, _ := args[0].([]byte)
			vector, _ := args[1].([]byte)
			if len(vector) != len(unit) {
				return nil, fmt.Errorf("a vector has %d bytes, not %d", len(vector), len(unit))
			}
			return float64(cosine(unit, vector)), nil
		},
	})
}

// nearest reads every vector. Few chunks lack a reference, so it asks about those of the best alone,
// unless that leaves too few.
func (d sqlite) nearest(ctx context.Context, t *session, unit []float32, k int) (ranked []candidate, err error) {
	const spare, all = 200, -1
	for _, limit := range []int{k + spare, all} {
		if err != nil || len(ranked) == k {
			break
		}
		var c candidate
		ranked = nil
		// The plus keeps SQLite from reading the table in the random order of the hashes.
		err = ask(`SELECT id, score FROM (
				SELECT id, sluice_cosine($2, vector) AS score FROM embeddings_index WHERE +kb_id = $1 ORDER BY score DESC, id LIMIT $3
			) e WHERE EXISTS (SELECT 1 FROM document_chunks WHERE chunk_id = e.id) ORDER BY score DESC, id LIMIT $4`, d.kb, asBytes(unit), limit, k).
			each(ctx, t, []any{&c.id, &c.score}, func() error {
				ranked = append(ranked, c)
				return nil
			})
	}
	return ranked, err
}
