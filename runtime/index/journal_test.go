package index_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// events reads "id=text", and "id" for a deletion.
func events(specs ...string) (all []index.Event) {
	for _, spec := range specs {
		id, text, put := strings.Cut(spec, "=")
		all = append(all, index.Event{Item: source.Item{ID: id, Deleted: !put}, Text: text})
	}
	return all
}

// journaled returns what a journal lists, as events would read it.
func journaled(t *testing.T, j index.Journal) (specs []string) {
	t.Helper()
	must(t, j.List(t.Context(), func(item source.Item) error {
		doc, err := j.Open(t.Context(), item.ID)
		must(t, err)
		text, err := io.ReadAll(doc)
		if doc.Deleted {
			specs = append(specs, item.ID)
		} else {
			specs = append(specs, item.ID+"="+string(text))
		}
		return err
	}))
	return specs
}

func TestTheJournalKeepsTheLatestEventOfEachLiveID(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		w := claim(t, store, "job", "1")
		j := w.Journal("docs")
		first, second := events("a=1", "b=2", "a=3", "c=", "d=\x00"), events("b")
		must(t, errors.Join(j.Append(t.Context(), first, 0), j.Append(t.Context(), second, 0)))
		equal(t, []string{"a=3", "c=", "d=\x00", "b"}, journaled(t, j))

		deletion, stale := change(index.Delete, "b"), change(index.Delete, "a")
		deletion.Event, stale.Event = second[0].Event, first[1].Event
		equal(t, 0, first[0].Event)
		must(t, commit(t, w, "", deletion, stale))
		dropped, err := j.Drop(t.Context(), []index.Drop{{Event: first[3].Event, Reason: "full"}, {Event: first[1].Event}})
		must(t, err)
		failures, err := store.Failures(t.Context(), index.Owner{})
		must(t, err)
		equal(t, []any{int64(1), []string{"a=3", "d=\x00"}, []index.Failure{{Source: "docs", Document: "c", Reason: "full", State: index.StateDropped}}},
			[]any{dropped, journaled(t, j), failures})

		next := claim(t, store, "job", "2")
		equal(t, true, errors.Is(j.Append(t.Context(), second, 0), index.ErrReplaced))
		equal(t, 3, len(journaled(t, next.Journal("docs"))))
	})
}

func claimShares(t *testing.T, store *index.Index, run string, workers int) (writers []*index.Writer) {
	for i := range workers {
		w, err := store.Claim(t.Context(), index.Claim{Owner: index.Owner{Job: "job"}, Worker: i, Workers: workers, Run: run, Model: model})
		must(t, err)
		writers = append(writers, w)
	}
	return writers
}

func TestEachEventHasOneOwnerWhoseRoomCounts(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		writers := claimShares(t, store, "1", 2)
		var shares [2][]string
		for i := range 2400 {
			for n, w := range writers {
				if id := fmt.Sprint(i); w.Owns("docs", id) {
					shares[n] = append(shares[n], id+"=x")
				}
			}
		}
		equal(t, []int{2400, 1}, []int{len(shares[0]) + len(shares[1]), len(shares[1]) / 1001}) // More than a page.
		j := writers[0].Journal("docs")
		must(t, j.Append(t.Context(), events(shares[1][1:]...), 0))

		limit := len(shares[1]) - 1
		full, _ := errors.AsType[*index.FullError](j.Append(t.Context(), events(shares[0][0], shares[1][0]), limit))
		equal(t, &index.FullError{Needed: 1}, full)
		must(t, j.Append(t.Context(), events(shares[0][1], shares[1][limit]), limit))
		equal(t, [][]string{shares[0][1:2], shares[1][1:]}, [][]string{journaled(t, j), journaled(t, writers[1].Journal("docs"))})
	})
}

func TestTheLastWorkerToArriveLearnsTheSum(t *testing.T) {
	eachDatabase(t, func(t *testing.T, store *index.Index) {
		for _, run := range []string{"1", "2"} {
			writers := claimShares(t, store, run, 2)
			for range 2 { // The same worker, after a restart.
				_, last, err := writers[1].Arrive(t.Context(), index.Arrival{Failed: 1, Example: "why"})
				equal(t, []any{false, nil}, []any{last, err})
			}
			all, last, err := writers[0].Arrive(t.Context(), index.Arrival{Good: 2})
			equal(t, []any{index.Arrival{Good: 2, Failed: 1, Example: "why"}, true, nil}, []any{all, last, err})
		}
	})
}
