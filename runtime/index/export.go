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
	return x.fail("exporting", transact(ctx, x.reads, func(t *tx) error {
		var row Row
		var document int64
		var blob []byte
		// Only the documents are sorted; their chunks, which are most of the bytes, come in order.
		return ask(`SELECT d.id, d.source, d.document FROM jobs j JOIN documents d ON d.job_id = j.id
			WHERE j.kb_id = $1 ORDER BY d.source, d.document, j.namespace, j.name`, x.kb).
			each(ctx, t, []any{&document, &row.Source, &row.Document}, func() error {
				return ask(`SELECT r.ordinal, e.content, e.content_hash, json_patch(d.metadata, r.metadata),
						CASE WHEN $2 THEN e.vector END
					FROM documents d JOIN document_chunks r ON r.document_id = d.id
					JOIN embeddings_index e ON e.id = r.chunk_id
					WHERE d.id = $1 ORDER BY r.ordinal`, document, vectors).
					each(ctx, t, []any{&row.Ordinal, &row.Content, &row.ContentHash, (*[]byte)(&row.Metadata), &blob}, func() error {
						if vectors {
							row.Vector = decodeVector(blob)
						}
						return visit(row)
					})
			})
	}))
}
