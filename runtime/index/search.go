package index

import (
	"context"
	"encoding/json"
	"fmt"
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
	err := x.view(ctx, func(t *session) error {
		model, found, err := x.model(ctx, t)
		if err != nil || !found {
			return err
		} else if model.Dimensions != len(vector) {
			return fmt.Errorf("its vectors have %d dimensions and the query's has %d", model.Dimensions, len(vector))
		}
		ranked, err := x.dialect.nearest(ctx, t, normalized(vector), k)
		matches = make([]Match, len(ranked))
		for i := 0; i < len(ranked) && err == nil; i++ {
			matches[i].Score = ranked[i].score
			err = locate(ctx, t, ranked[i].id, &matches[i])
		}
		return err
	})
	return matches, x.fail("searching", err)
}

type candidate struct {
	id    int64
	score float32
}

// locate fills in a chunk's text and documents.
func locate(ctx context.Context, t *session, id int64, match *Match) error {
	if _, err := ask(`SELECT content, content_hash FROM $vectors WHERE id = $1`, id).
		one(ctx, t, &match.Content, &match.ContentHash); err != nil {
		return err
	}
	var p Place
	var general, own string
	return ask(`SELECT d.source, d.document, d.metadata, r.metadata
		FROM @document_chunks r JOIN @documents d ON d.id = r.document_id
		WHERE r.chunk_id = $1 ORDER BY d.source, d.document, r.ordinal`, id).
		each(ctx, t, []any{&p.Source, &p.ID, &general, &own}, func() (err error) {
			if n := len(match.Documents); n == 0 || match.Documents[n-1].ID != p.ID || match.Documents[n-1].Source != p.Source {
				p.Metadata, err = mergeMetadata(general, own)
				match.Documents = append(match.Documents, p)
			}
			return err
		})
}

// Optimize builds what makes searches fast, if the database has such a thing and it is not there
// yet. That is far quicker after a first load than row by row during it.
func (w *Writer) Optimize(ctx context.Context) error {
	return w.write(ctx, func(t *session) error {
		model, found, err := w.model(ctx, t)
		if err != nil || !found {
			return err
		}
		if needed, err := w.dialect.unoptimized(ctx, t, model.Dimensions); err != nil || !needed {
			return err
		}
		defer w.wait("building the index of the vectors")()
		if err := w.lockChunks(ctx, t, true); err != nil {
			return err
		}
		return w.dialect.optimize(ctx, t, model.Dimensions)
	})
}
