package index

import (
	"context"
	"fmt"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// changeDocuments writes the documents' rows, and their references in place of the old ones. Only
// a document's own worker writes it, so none of this waits for another.
func (w *Writer) changeDocuments(ctx context.Context, t *session, changes []Change, chunkIDs map[chunk.Hash]int64) error {
	rows, err := w.findDocuments(ctx, t, changes)
	if err != nil {
		return err
	}
	var (
		noted = bulk{sql: `WITH v (job, worker, id) AS ($rows) INSERT INTO @loose_chunks (job_id, worker, chunk_id, due)
			SELECT DISTINCT job, worker, chunk_id, 0 FROM v JOIN @document_chunks ON document_id = id WHERE true
			ON CONFLICT (job_id, worker, chunk_id) DO UPDATE SET due = 0`}
		released = bulk{sql: `DELETE FROM @document_chunks WHERE document_id IN ($rows)`}
		deleted  = bulk{sql: `DELETE FROM @documents WHERE id IN ($rows)`}
		touched  = bulk{sql: `WITH v (id, version) AS ($rows)
			UPDATE @documents AS d SET state = 'indexed', reason = '', version = v.version FROM v WHERE d.id = v.id`}
		failed = bulk{sql: `INSERT INTO @documents (job_id, source, document, state, reason) $rows
			ON CONFLICT (job_id, source, document) DO UPDATE SET state = excluded.state, reason = excluded.reason, version = ''`}
		replaced []Change
	)
	for i, c := range changes {
		if rows[i] != 0 && c.Action != Touch && c.Action != Fail {
			noted.add(w.job, int64(w.claim.Worker), rows[i])
			released.add(rows[i])
		}
		switch c.Action {
		case Put, Ignore:
			replaced = append(replaced, c)
		case Touch:
			touched.add(rows[i], c.Version)
		case Fail:
			failed.add(w.job, c.Source, c.ID, string(StateFailed), c.Reason)
		case Delete:
			deleted.add(rows[i])
		}
	}
	if err := runAll(ctx, t, noted, released, deleted, touched, failed); err != nil {
		return err
	}
	if err := w.keepForRetry(ctx, t, changes, chunkIDs); err != nil {
		return err
	}
	return w.replace(ctx, t, replaced, chunkIDs)
}

// findDocuments returns the row of each change's document, or 0 where there is none.
func (w *Writer) findDocuments(ctx context.Context, t *session, changes []Change) ([]int64, error) {
	// A subquery probes the key whatever the statistics, which during a first load are far behind.
	wanted := bulk{sql: `WITH v (n, job, source, document) AS ($rows) SELECT n, coalesce((SELECT id FROM @documents d
		WHERE d.job_id = v.job AND d.source = v.source AND d.document = v.document), 0) FROM v`}
	for i, c := range changes {
		wanted.add(int64(i), w.job, c.Source, c.ID)
	}
	return wanted.numbered(ctx, t)
}

// numbered returns the number that a statement gives for each of its rows, beside the row's place.
func (b bulk) numbered(ctx context.Context, s *session) ([]int64, error) {
	numbers := make([]int64, len(b.rows))
	var place, number int64
	return numbers, b.each(ctx, s, []any{&place, &number}, func() error {
		numbers[place] = number
		return nil
	})
}

func (w *Writer) replace(ctx context.Context, t *session, changes []Change, chunkIDs map[chunk.Hash]int64) error {
	documents := bulk{sql: `INSERT INTO @documents (job_id, source, document, state, reason, version, digest, run_number, metadata, tokens) $rows
		ON CONFLICT (job_id, source, document) DO UPDATE SET state = excluded.state, reason = excluded.reason, version = excluded.version,
			digest = excluded.digest, run_number = excluded.run_number, metadata = excluded.metadata, tokens = excluded.tokens`}
	for _, c := range changes {
		state := StateIndexed
		if c.Action == Ignore {
			state = StateIgnored
		}
		metadata, err := encodeMetadata(c.Metadata)
		if err != nil {
			return fmt.Errorf("document %q: %w", c.ID, err)
		}
		documents.add(w.job, c.Source, c.ID, string(state), c.Reason, c.Version, c.Digest, w.runNumber, metadata, c.Tokens())
	}
	if err := runAll(ctx, t, documents); err != nil {
		return err
	}
	rows, err := w.findDocuments(ctx, t, changes)
	if err != nil {
		return err
	}
	references := bulk{sql: `INSERT INTO @document_chunks (document_id, ordinal, chunk_id, metadata) $rows`}
	for i, c := range changes {
		for ordinal, piece := range c.Chunks {
			metadata, err := encodeMetadata(piece.Metadata)
			if err != nil {
				return fmt.Errorf("document %q: %w", c.ID, err)
			}
			references.add(rows[i], int64(ordinal), chunkIDs[piece.Hash], metadata)
		}
	}
	return runAll(ctx, t, references)
}
