package index

import (
	"context"
	"database/sql"
	"encoding/binary"
	"fmt"
	"slices"
	"sort"
	"strings"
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

// nearest reads every vector. It asks about references only for a chunk that would be among the k.
func (d sqlite) nearest(ctx context.Context, t *session, unit []float32, k int) ([]candidate, error) {
	var best []candidate
	var c candidate
	var blob sql.RawBytes
	// The plus keeps SQLite from reading the table in the random order of the hashes.
	err := ask(`SELECT id, vector FROM embeddings_index WHERE +kb_id = $1`, d.kb).each(ctx, t, []any{&c.id, &blob}, func() error {
		if len(blob) != 4*len(unit) {
			return fmt.Errorf("a vector has %d bytes, not %d", len(blob), 4*len(unit))
		}
		if c.score = cosine(unit, blob); len(best) == k && c.score <= best[k-1].score {
			return nil
		}
		referred, err := ask(`SELECT 1 FROM document_chunks WHERE chunk_id = $1 LIMIT 1`, c.id).one(ctx, t, new(int))
		if referred {
			place := sort.Search(len(best), func(i int) bool { return best[i].score < c.score })
			best = slices.Insert(best, place, c)[:min(len(best)+1, k)]
		}
		return err
	})
	return best, err
}
