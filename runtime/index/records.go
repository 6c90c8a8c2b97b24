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

// Records returns what the index knows of each of this worker's documents of a source, by id, and
// how many of all the source's documents it holds a version of.
func (w *Writer) Records(ctx context.Context, source string) (records map[string]Record, held int, err error) {
	err = w.attempt(ctx, "reading", func() error {
		records, held = map[string]Record{}, 0
		var id string
		var r Record
		return ask(`SELECT document, state, version, digest <> '', run_number = $3, tokens
			FROM @documents WHERE job_id = $1 AND source = $2`, w.job, source, w.runNumber).
			each(ctx, w.reads, []any{&id, &r.State, &r.Version, &r.Held, &r.ThisRun, &r.Tokens}, func() error {
				if r.Held {
					held++
				}
				if w.Owns(source, id) {
					records[id] = r
				}
				return nil
			})
	})
	return records, held, err
}

// Record returns what the index knows of one document, and the digest of the version that it holds.
// Both are zero for an unknown one.
func (w *Writer) Record(ctx context.Context, source, id string) (r Record, digest string, err error) {
	err = w.attempt(ctx, "reading", func() error {
		_, err := ask(`SELECT state, version, digest, run_number = $4, tokens
			FROM @documents WHERE job_id = $1 AND source = $2 AND document = $3`, w.job, source, id, w.runNumber).
			one(ctx, w.reads, &r.State, &r.Version, &digest, &r.ThisRun, &r.Tokens)
		return err
	})
	r.Held = digest != ""
	return r, digest, err
}

// Sources returns the names of the sources that the job has documents from.
func (w *Writer) Sources(ctx context.Context) (names []string, err error) {
	err = w.attempt(ctx, "reading", func() error {
		names = nil
		var name string
		return ask(`SELECT DISTINCT source FROM @documents WHERE job_id = $1`, w.job).each(ctx, w.reads, []any{&name}, func() error {
			names = append(names, name)
			return nil
		})
	})
	return names, err
}

// Holds reports, for each hash, whether the knowledge base has a vector for that text.
func (x *Index) Holds(ctx context.Context, hashes []chunk.Hash) ([]bool, error) {
	var places []int
	var doubtful []chunk.Hash
	for i, hash := range hashes {
		if x.stored.mayHold(hash) {
			places, doubtful = append(places, i), append(doubtful, hash)
		}
	}
	held := make([]bool, len(hashes))
	return held, x.attempt(ctx, "reading", func() error {
		ids, err := x.chunkIDs(ctx, x.reads, doubtful)
		for i, id := range ids {
			held[places[i]] = id != 0
		}
		return err
	})
}

// chunkIDs returns the row of each hash, or 0 where there is none.
func (x *Index) chunkIDs(ctx context.Context, s *session, hashes []chunk.Hash) ([]int64, error) {
	ids := make([]int64, len(hashes))
	if len(hashes) == 0 {
		return ids, nil
	}
	names := make([]string, len(hashes))
	for i, hash := range hashes {
		names[i] = hash.String()
	}
	list, err := json.Marshal(names)
	if err != nil {
		return nil, err
	}
	var place, id int64
	return ids, ask(`SELECT key, coalesce((SELECT id FROM $vectors WHERE kb_id = $1 AND content_hash = value), 0) FROM $list`, x.kb, string(list)).
		each(ctx, s, []any{&place, &id}, func() error {
			ids[place] = id
			return nil
		})
}
