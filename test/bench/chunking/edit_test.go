package main

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

func countWords(text string) int { return len(strings.Fields(text)) }

func splitLines(_ context.Context, d document) ([]string, error) {
	return strings.Split(d.text, "\n"), nil
}

func TestAnEditAddsOneSentenceAfterAnother(t *testing.T) {
	documents := []document{{"a", "1. Open it.\n.. note"}, {"b", "水闸打开。船只"}}
	want := map[string]string{"a": "1. Open it.+\n.. note", "b": "水闸打开。+船只"}
	added := regexp.MustCompile(` Since [^.]*\.`)
	for _, e := range drawEdits(documents, 2, 1) {
		if got := added.ReplaceAllString(e.after.text, "+"); got != want[e.before.name] {
			t.Errorf("got %q, want %q", got, want[e.before.name])
		}
		delete(want, e.before.name)
	}
}

func TestTheSeedDecidesTheEdits(t *testing.T) {
	documents := []document{{"a", strings.Repeat("Open it. ", 100)}}
	first := drawEdits(documents, 1, 1)
	if !slices.Equal(first, drawEdits(documents, 1, 1)) || slices.Equal(first, drawEdits(documents, 1, 2)) {
		t.Error("want the same edits from one seed, and others from another")
	}
}

func TestOnlyNewTextsCostTokens(t *testing.T) {
	edits := []edit{{document{text: "kept\nmoved\ngone"}, document{text: "moved\nnew one here\nkept\nnew one here"}}}
	got, err := costOf(t.Context(), edits, splitLines, chunk.Unit{Count: countWords, Overhead: 2})
	if want := (editCost{tokens: 5, chunks: 1, chunksBefore: 3}); err != nil || got != want {
		t.Errorf("got %+v, %v, want %+v", got, err, want)
	}
}
