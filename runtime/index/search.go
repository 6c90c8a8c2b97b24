package index

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
)

// Match is a chunk that a search found.
type Match struct {
	// Score is the cosine of the chunk and the query.
	Score       float32 `json:"score"`
	Content     string  `json:"content"`
	ContentHash string  `json:"contentHash"`
	// Documents are all that hold the chunk.
	Documents []Place `json:"documents"`
}

// Place is where a document holds a chunk; the first place, if it holds it twice.
type Place struct {
	Source   string          `json:"source"`
	ID       string          `json:"id"`
	Metadata json.RawMessage `json:"metadata"`
}

// Search returns the k chunks nearest to a vector, the nearest first. It sees one state of the
// index, whatever is committed meanwhile.
func (x *Index) Search(ctx context.Context, vector []float32, k int) ([]Match, error) {
	matches := []Match{}
	err := transact(ctx, x.reads, func(t *tx) error {
		ranked, err := x.rank(ctx, t, normalized(vector))
		for _, c := range ranked {
			if err != nil || len(matches) == k {
				break
			}
			match := Match{Score: c.score}
			if err = locate(ctx, t, c.id, &match); len(match.Documents) > 0 {
				matches = append(matches, match)
			}
		}
		return err
	})
	return matches, x.fail("searching", err)
}

type candidate struct {
	id    int64
	score float32
}

// rank orders every chunk by its nearness, those with no reference included.
func (x *Index) rank(ctx context.Context, t *tx, unit []float32) ([]candidate, error) {
	var ranked []candidate
	var id int64
	var blob sql.RawBytes
	// The plus keeps SQLite from reading the table in the random order of the hashes.
	err := ask(`SELECT id, vector FROM embeddings_index WHERE +kb_id = $1`, x.kb).
		each(ctx, t, []any{&id, &blob}, func() error {
			if len(blob) != 4*len(unit) {
				return fmt.Errorf("its vectors have %d dimensions and the query's has %d", len(blob)/4, len(unit))
			}
			ranked = append(ranked, candidate{id, cosine(unit, blob)})
			return nil
		})
	slices.SortFunc(ranked, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(a.id, b.id))
	})
	return ranked, err
}

// locate fills in a chunk's text and documents.
func locate(ctx context.Context, t *tx, id int64, match *Match) error {
	if _, err := ask(`SELECT content, content_hash FROM embeddings_index WHERE id = $1`, id).
		one(ctx, t, &match.Content, &match.ContentHash); err != nil {
		return err
	}
	var p Place
	return ask(`SELECT d.source, d.document, json_patch(d.metadata, r.metadata)
		FROM document_chunks r JOIN documents d ON d.id = r.document_id
		WHERE r.chunk_id = $1 ORDER BY d.source, d.document, r.ordinal`, id).
		each(ctx, t, []any{&p.Source, &p.ID, (*[]byte)(&p.Metadata)}, func() error {
			if n := len(match.Documents); n == 0 || match.Documents[n-1].ID != p.ID || match.Documents[n-1].Source != p.Source {
				match.Documents = append(match.Documents, p)
			}
			return nil
		})
}
