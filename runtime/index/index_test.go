package index_test

import (
	"crypto/sha256"
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/test/postgres"
)

var model = embed.Model{Kind: "test", Name: "compass", Dimensions: 2}

// compass gives each text of these tests its vector.
var compass = map[string][]float32{"north": {0, 1}, "east": {2, 0}, "northeast": {1, 1}, "south": {0, -1}}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error should mention %q: %v", part, err)
		}
	}
}

func equal[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// eachDatabase runs a test on every kind of index.
func eachDatabase(t *testing.T, test func(*testing.T, *index.Index)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) {
		store, err := index.OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "odd ?#%name.db"), "kb")
		must(t, err)
		defer store.Close()
		test(t, store)
	})
	t.Run("postgres", func(t *testing.T) {
		dsn, schema := postgres.Shared(t)
		test(t, open(t, dsn, schema, "Odd.k-b"))
	})
}

func TestMain(m *testing.M) { postgres.Suite{M: m}.Run() }

func at(dsn, schema string) index.Postgres {
	return index.Postgres{DSN: func() (string, error) { return dsn + "\n", nil }, Schema: schema}
}

func open(t testing.TB, dsn, schema, kb string) *index.Index {
	t.Helper()
	store, err := index.OpenPostgres(t.Context(), at(dsn, schema), kb)
	must(t, err)
	t.Cleanup(func() { store.Close() })
	return store
}

func claim(t *testing.T, store *index.Index, job, run string) *index.Writer {
	t.Helper()
	w, err := store.Claim(t.Context(), index.Claim{Owner: index.Owner{Namespace: "ns", Job: job}, Run: run, Model: model})
	must(t, err)
	return w
}

func hash(text string) chunk.Hash { return sha256.Sum256([]byte(text)) }

func put(id string, texts ...string) index.Change {
	change := index.Change{Action: index.Put, Source: "docs", ID: id, Version: "v", Digest: "d"}
	for _, text := range texts {
		change.Chunks = append(change.Chunks, chunk.Chunk{Text: text, Hash: hash(text)})
	}
	return change
}

func change(action index.Action, id string) index.Change {
	return index.Change{Action: action, Source: "docs", ID: id}
}

// commit embeds the texts that are named, and applies the changes.
func commit(t *testing.T, w *index.Writer, texts string, changes ...index.Change) error {
	c := index.Commit{Changes: changes, Checkpoint: index.Checkpoint{Batch: 7, Tally: []byte(`{"n":1}`)}}
	for text := range strings.FieldsSeq(texts) {
		c.Vectors = append(c.Vectors, index.Vector{Hash: hash(text), Text: text, Values: compass[text]})
	}
	return w.Commit(t.Context(), c)
}

// visible returns each document's chunks as "id:text".
func visible(t *testing.T, store *index.Index) string {
	t.Helper()
	var rows []string
	must(t, store.Export(t.Context(), false, func(row index.Row) error {
		rows = append(rows, row.Document+":"+row.Content)
		return nil
	}))
	return strings.Join(rows, " ")
}

func holds(t *testing.T, store *index.Index, text string) bool {
	t.Helper()
	held, err := store.Holds(t.Context(), []chunk.Hash{hash("never"), hash(text)})
	must(t, err)
	equal(t, false, held[0])
	return held[1]
}

func sweep(t *testing.T, w *index.Writer) {
	t.Helper()
	must(t, errors.Join(w.MarkLoose(t.Context()), w.Sweep(t.Context())))
}

func TestASharedChunkStaysUntilItsLastDocumentGoes(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w := claim(t, store, "job", "1")
		must(t, commit(t, w, "north east", put("a", "north", "east", "north"), put("b", "north")))
		equal(t, "a:north a:east a:north b:north", visible(t, store))

		must(t, commit(t, w, "", change(index.Delete, "a")))
		equal(t, "b:north", visible(t, store))
		equal(t, true, holds(t, store, "east")) // Its text may yet turn up elsewhere.
		sweep(t, w)
		equal(t, false, holds(t, store, "east"))
		equal(t, "b:north", visible(t, store))
	})
}

func TestASweepTakesOnlyWhatWasLooseAtTheMark(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w := claim(t, store, "job", "1")
		must(t, commit(t, w, "north"))
		must(t, w.MarkLoose(t.Context()))
		must(t, commit(t, w, "east"))
		must(t, w.Sweep(t.Context()))
		equal(t, []bool{false, true}, []bool{holds(t, store, "north"), holds(t, store, "east")})
	})
}

func TestACommitIsWholeOrNothing(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w := claim(t, store, "job", "1")
		must(t, commit(t, w, "north", put("a", "north")))
		if err := commit(t, w, "east", put("a", "east", "south")); !errors.Is(err, index.ErrSwept) {
			t.Errorf("a document with a chunk that has no vector: %v", err)
		}
		for want, values := range map[string][]float32{"NaN": {0, float32(math.NaN())}, "3 dimensions": {1, 2, 3}} {
			wantError(t, w.Commit(t.Context(), index.Commit{
				Vectors: []index.Vector{{Hash: hash("east"), Text: "east", Values: values}},
				Changes: []index.Change{put("a", "east")},
			}), want)
		}
		equal(t, "a:north", visible(t, store))
		equal(t, false, holds(t, store, "east"))
	})
}

func TestAFailureKeepsTheVersionHeldAndIgnoringRemovesIt(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w := claim(t, store, "job", "1")
		must(t, commit(t, w, "north east", put("a", "north"), put("b", "east")))
		must(t, commit(t, w, "", change(index.Fail, "a"), change(index.Ignore, "b"), change(index.Fail, "c")))
		equal(t, "a:north", visible(t, store))
		records, _, err := claim(t, store, "job", "2").Records(t.Context(), "docs")
		must(t, err)
		equal(t, map[string]index.Record{
			"a": {State: index.StateFailed, Held: true}, "b": {State: index.StateIgnored}, "c": {State: index.StateFailed},
		}, records)
	})
}

func TestASuccessorResumesAndItsPredecessorCannotWrite(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		old := claim(t, store, "job", "1")
		must(t, commit(t, old, "north", put("a", "north")))
		other := claim(t, store, "other", "1")
		successor := claim(t, store, "job", "1")
		equal(t, index.Checkpoint{Batch: 7, Tally: []byte(`{"n":1}`)}, successor.Resumed())
		for _, err := range []error{commit(t, old, "", change(index.Delete, "a")), old.Sweep(t.Context()), old.CloseRun(t.Context())} {
			if !errors.Is(err, index.ErrReplaced) {
				t.Errorf("the predecessor wrote: %v", err)
			}
		}
		must(t, commit(t, other, "", change(index.Delete, "a"))) // It has no such document.
		equal(t, "a:north", visible(t, store))

		must(t, successor.CloseRun(t.Context()))
		equal(t, index.Checkpoint{Tally: []byte(`{}`)}, claim(t, store, "job", "1").Resumed())
	})
}

func TestAnotherModelIsRefusedOnceThereAreVectors(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		rival := index.Claim{Owner: index.Owner{Job: "rival"}, Run: "1", Model: embed.Model{Kind: "test", Name: "sextant", Dimensions: 2}}
		early, err := store.Claim(t.Context(), rival)
		must(t, err)
		must(t, commit(t, claim(t, store, "job", "1"), "north", put("a", "north")))

		wantError(t, commit(t, early, "east"), "compass", "sextant", "new knowledgeBase")
		_, err = store.Claim(t.Context(), rival)
		wantError(t, err, "compass", "sextant")
		wantError(t, store.Accepts(t.Context(), embed.Model{Kind: "test", Name: "compass", Dimensions: 3}), "2 dimensions", "3 dimensions")
		wantError(t, store.Accepts(t.Context(), embed.Model{Kind: "test", Name: "compass", QueryPrefix: "query: "}), "query: ")
		must(t, store.Accepts(t.Context(), embed.Model{Kind: "test", Name: "compass"}))
	})
}

func TestSearchFindsOnlyWhatDocumentsHold(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w := claim(t, store, "job", "1")
		a := put("a", "northeast", "south", "northeast")
		a.Metadata, a.Chunks[0].Metadata = map[string]any{"title": "A"}, map[string]any{"page": 2}
		must(t, commit(t, w, "north east northeast south", a, put("b", "east", "northeast")))

		matches, err := store.Search(t.Context(), []float32{0, 3}, 2)
		must(t, err)
		var got []string
		for _, m := range matches {
			got = append(got, m.Content)
			for _, place := range m.Documents {
				got = append(got, place.ID+string(place.Metadata))
			}
		}
		equal(t, []string{"northeast", `a{"page":2,"title":"A"}`, "b{}", "east", "b{}"}, got)
		equal(t, hash("northeast").String(), matches[0].ContentHash)
		if score := matches[0].Score; math.Abs(float64(score)-math.Sqrt(0.5)) > 1e-6 {
			t.Errorf("score %v", score)
		}
	})
}

func TestTextStaysTextAndComesBackInTheOrderOfItsBytes(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		odd := put(`a'; DROP TABLE @documents; -- $rows {"\`, "north")
		odd.Metadata = map[string]any{"nul": "a\x00b", "path": `c:\u0000`, "big": int64(1<<53 + 1), "none": nil}
		must(t, commit(t, claim(t, store, "job", "1"), "north", put("b", "north"), put("É", "north"), odd, put("Z", "north")))
		var rows []string
		must(t, store.Export(t.Context(), true, func(row index.Row) error {
			equal(t, compass["north"], row.Vector)
			rows = append(rows, row.Document+string(row.Metadata))
			return nil
		}))
		equal(t, []string{"Z{}", odd.ID + `{"big":9007199254740993,"none":null,"nul":"ab","path":"c:\\u0000"}`, "b{}", "É{}"}, rows)
	})
}

func TestForgettingAJobLeavesWhatOthersHold(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w := claim(t, store, "job", "1")
		must(t, commit(t, w, "north east", put("a", "north", "east")))
		must(t, commit(t, claim(t, store, "other", "1"), "", put("b", "north")))
		must(t, store.Forget(t.Context(), index.Owner{Namespace: "ns", Job: "job"}))
		equal(t, []any{"b:north", false, true}, []any{visible(t, store), holds(t, store, "east"), errors.Is(commit(t, w, ""), index.ErrReplaced)})
	})
}

func TestSearchLooksPastAnyNumberOfChunksWithNoReference(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w, err := store.Claim(t.Context(), index.Claim{Run: "1", Model: embed.Model{Kind: "test"}})
		must(t, err)
		c := index.Commit{Changes: []index.Change{put("a", "far")}, Vectors: []index.Vector{{Hash: hash("far"), Text: "far", Values: []float32{1, 2, 3, 4, 5, -3}}}}
		for i := range 500 {
			c.Vectors = append(c.Vectors, index.Vector{Hash: hash(strings.Repeat("x", i)), Values: []float32{1, 1, 1, 1, 0, 0}})
		}
		must(t, w.Commit(t.Context(), c))
		matches, err := store.Search(t.Context(), []float32{1, 1, 1, 1, 0, 0}, 1)
		must(t, err)
		equal(t, []any{"far", float32(0.625)}, []any{matches[0].Content, matches[0].Score})
	})
}
