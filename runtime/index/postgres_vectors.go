package index

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
)

// The most dimensions that an HNSW index takes at full precision, and at half.
const (
	maxVector  = 2000
	maxHalfvec = 4000
)

// pgvector is a vector as the extension sends it: its length and a zero in 16 bits each, then its values.
type pgvector []byte

func (v pgvector) BytesValue() ([]byte, error) { return v, nil }

func (*postgres) encode(vector []float32) any {
	encoded := binary.BigEndian.AppendUint32(make(pgvector, 0, 4+4*len(vector)), uint32(len(vector))<<16)
	for _, value := range vector {
		encoded = binary.BigEndian.AppendUint32(encoded, math.Float32bits(value))
	}
	return pgvector(encoded)
}

func (*postgres) decode(stored []byte) []float32 { return decodeVector(stored[4:], binary.BigEndian) }

// indexed returns the type that vectors of a length are indexed as.
func indexed(dimensions int) (name, sized string) {
	name = "$pgvector.vector"
	if dimensions > maxVector && dimensions <= maxHalfvec {
		name = "$pgvector.halfvec"
	}
	return name, fmt.Sprintf("%s(%d)", name, dimensions)
}

// reshape leaves no index of vectors, since a first load follows. The view has the vectors as the
// index will, so that an application's plain ORDER BY uses it.
func (p *postgres) reshape(ctx context.Context, t *session, dimensions int) error {
	view := "@" + quote(p.own("chunks"))
	var current int
	if _, err := ask(`SELECT atttypmod FROM pg_attribute WHERE attrelid = to_regclass($1) AND attname = 'vector'`, p.spell(view)).
		one(ctx, t, &current); err != nil {
		return err
	}
	script := `DROP INDEX IF EXISTS @` + quote(p.own("hnsw"))
	if _, sized := indexed(dimensions); current != dimensions {
		script += `; DROP VIEW IF EXISTS ` + view + `; CREATE VIEW ` + view + ` AS
			SELECT d.id || '-' || r.ordinal AS id, j.namespace, j.name AS job, d.source, d.document, r.ordinal,
				e.content, e.content_hash, d.metadata::jsonb || r.metadata::jsonb AS metadata, e.vector::` + sized + ` AS vector
			FROM $vectors e JOIN @document_chunks r ON r.chunk_id = e.id
			JOIN @documents d ON d.id = r.document_id JOIN @jobs j ON j.id = d.job_id`
	}
	return ask(script).run(ctx, t)
}

func (p *postgres) unoptimized(ctx context.Context, t *session, dimensions int) (bool, error) {
	built, err := p.has(ctx, t.db, p.own("hnsw"))
	return !built && dimensions <= maxHalfvec, err
}

func (p *postgres) optimize(ctx context.Context, t *session, dimensions int) error {
	name, sized := indexed(dimensions)
	return ask(`SET LOCAL statement_timeout = 0;
		CREATE INDEX IF NOT EXISTS `+quote(p.own("hnsw"))+` ON $vectors USING hnsw ((vector::`+sized+`) `+name+`_cosine_ops);
		ANALYZE $vectors`).run(ctx, t)
}

// nearestQuery orders by the distance alone if an index is to be used. Adding 0 forbids that.
func nearestQuery(dimensions int, exact bool) string {
	_, sized := indexed(dimensions)
	distance := `(vector::` + sized + ` OPERATOR($pgvector.<=>) $1::$pgvector.vector::` + sized + `)`
	order := distance
	if exact {
		order += " + 0"
	}
	// The distance to a vector of zeros is NaN. OFFSET keeps the test a filter, whatever the statistics.
	return `SELECT id, coalesce(1 - nullif(` + distance + `, 'NaN'), 0) FROM $vectors e
		WHERE EXISTS (SELECT FROM @document_chunks WHERE chunk_id = e.id OFFSET 0) ORDER BY ` + order + ` LIMIT $2`
}

// preferIndex lets a scan of the index go on past chunks that have no reference.
func preferIndex(ctx context.Context, t *session, k int) error {
	return ask(`SELECT set_config('hnsw.iterative_scan', 'strict_order', true), set_config('hnsw.ef_search', $1, true),
		set_config('enable_sort', 'off', true), set_config('jit', 'off', true)`, fmt.Sprint(min(max(k, 100), 1000))).run(ctx, t)
}

// nearest reads every vector if the index gives too few, as it does when it gives up.
func (p *postgres) nearest(ctx context.Context, t *session, unit []float32, k int) (ranked []candidate, err error) {
	err = preferIndex(ctx, t, k)
	for _, exact := range []bool{false, true} {
		if err != nil || len(ranked) == k {
			break
		}
		var c candidate
		ranked = nil
		err = ask(nearestQuery(len(unit), exact), p.encode(unit), k).each(ctx, t, []any{&c.id, &c.score}, func() error {
			ranked = append(ranked, c)
			return nil
		})
	}
	return ranked, err
}
