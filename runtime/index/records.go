package index

import (
	"context"
	"encoding/json"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// State is how the last attempt at a document ended.
type State string

// The states of a document.
const (
	StateIndexed State = "indexed"
	StateFailed  State = "failed"
	StateIgnored State = "ignored"
	StateDropped State = "dropped"
)

// Record is what the index knows of a document.
type Record struct {
	State State
	// Version is the source's version that State holds for. It is empty if reading must tell.
	Version string
	// Held says that the index holds a version of the document, as it may of one that has failed.
	Held bool
	// ThisRun says that the current run indexed the version that is held.
	ThisRun bool
	// Tokens is what embedding all of that version would cost.
	Tokens int64
}

// Records returns what the index knows of each of a source's documents, by id.
func (w *Writer) Records(ctx context.Context, source string) (map[string]Record, error) {
	records := map[string]Record{}
	var id string
	var r Record
	err := ask(`SELECT document, state, version, digest <> '', run_number = $3, tokens
		FROM documents WHERE job_id = $1 AND source = $2`, w.job, source, w.runNumber).
		each(ctx, w.reads, []any{&id, &r.State, &r.Version, &r.Held, &r.ThisRun, &r.Tokens}, func() error {
			records[id] = r
			return nil
		})
	return records, w.fail("reading", err)
}

// Record returns what the index knows of one document, and the digest of the version that it holds.
// Both are zero for an unknown one.
func (w *Writer) Record(ctx context.Context, source, id string) (r Record, digest string, err error) {
	_, err = ask(`SELECT state, version, digest, run_number = $4, tokens
		FROM documents WHERE job_id = $1 AND source = $2 AND document = $3`, w.job, source, id, w.runNumber).
		one(ctx, w.reads, &r.State, &r.Version, &digest, &r.ThisRun, &r.Tokens)
	r.Held = digest != ""
	return r, digest, w.fail("reading", err)
}

// Sources returns the names of the sources that the job has documents from.
func (w *Writer) Sources(ctx context.Context) ([]string, error) {
	var names []string
	var name string
	err := ask(`SELECT DISTINCT source FROM documents WHERE job_id = $1`, w.job).
		each(ctx, w.reads, []any{&name}, func() error {
			names = append(names, name)
			return nil
		})
	return names, w.fail("reading", err)
}

// Holds reports, for each hash, whether the knowledge base has a vector for that text.
func (x *Index) Holds(ctx context.Context, hashes []chunk.Hash) ([]bool, error) {
	ids, err := x.chunkIDs(ctx, x.reads, hashes)
	held := make([]bool, len(ids))
	for i, id := range ids {
		held[i] = id != 0
	}
	return held, x.fail("reading", err)
}

// chunkIDs returns the row of each hash, or 0 where there is none.
func (x *Index) chunkIDs(ctx context.Context, db querier, hashes []chunk.Hash) ([]int64, error) {
	if len(hashes) == 0 {
		return nil, nil
	}
	names := make([]string, len(hashes))
	for i, hash := range hashes {
		names[i] = hash.String()
	}
	list, err := json.Marshal(names)
	if err != nil {
		return nil, err
	}
	ids := make([]int64, len(hashes))
	var position, id int64
	// CROSS JOIN fixes the order: the list is walked, and the table only probed.
	err = ask(`SELECT wanted.key, e.id FROM json_each($2) wanted
		CROSS JOIN embeddings_index e ON e.kb_id = $1 AND e.content_hash = wanted.value`, x.kb, string(list)).
		each(ctx, db, []any{&position, &id}, func() error {
			ids[position] = id
			return nil
		})
	return ids, err
}
