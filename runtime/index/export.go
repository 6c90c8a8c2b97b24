package index

import (
	"context"
	"encoding/json"
)

// Row is one chunk of one document.
type Row struct {
	Source      string          `json:"source"`
	Document    string          `json:"document"`
	Ordinal     int             `json:"ordinal"`
	Content     string          `json:"content"`
	ContentHash string          `json:"contentHash"`
	Metadata    json.RawMessage `json:"metadata"`
	Vector      []float32       `json:"vector,omitempty"`
}

// Export visits each chunk of each document, ordered by source, document and ordinal. It sees one
// state of the index, whatever is committed meanwhile.
func (x *Index) Export(ctx context.Context, vectors bool, visit func(Row) error) error {
	return x.fail("exporting", x.view(ctx, func(t *session) error {
		// Only the documents are sorted; their chunks, which are most of the bytes, come in order.
		var documents []int64
		var document int64
		if err := ask(`SELECT d.id FROM @jobs j JOIN @documents d ON d.job_id = j.id
			WHERE j.kb_id = $1 ORDER BY d.source, d.document, j.namespace, j.name`, x.kb).
			each(ctx, t, []any{&document}, func() error {
				documents = append(documents, document)
				return nil
			}); err != nil {
			return err
		}
		for _, document := range documents {
			if err := x.exportDocument(ctx, t, document, vectors, visit); err != nil {
				return err
			}
		}
		return nil
	}))
}

func (x *Index) exportDocument(ctx context.Context, t *session, document int64, vectors bool, visit func(Row) error) error {
	var row Row
	var general, own string
	var stored []byte
	return ask(`SELECT d.source, d.document, r.ordinal, e.content, e.content_hash, d.metadata, r.metadata, CASE WHEN $2 THEN $vector END
		FROM @documents d JOIN @document_chunks r ON r.document_id = d.id JOIN $vectors e ON e.id = r.chunk_id
		WHERE d.id = $1 ORDER BY r.ordinal`, document, vectors).
		each(ctx, t, []any{&row.Source, &row.Document, &row.Ordinal, &row.Content, &row.ContentHash, &general, &own, &stored}, func() (err error) {
			if row.Metadata, err = mergeMetadata(general, own); err != nil {
				return err
			}
			if vectors {
				row.Vector = x.dialect.decode(stored)
			}
			return visit(row)
		})
}
