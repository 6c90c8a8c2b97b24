package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"regexp"
	"unicode/utf8"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

const (
	editedDocuments = 150
	// longDocument is the length in characters that an edited document exceeds.
	longDocument = 20_000
)

// sentenceEnd leaves out the stops of numbered lists and of reStructuredText's "..".
var sentenceEnd = regexp.MustCompile(`(\pL[.!?])\s|(。)`)

type edit struct{ before, after document }

func longDocuments(documents []document) []document {
	var long []document
	for _, d := range documents {
		if utf8.RuneCountInString(d.text) > longDocument && sentenceEnd.MatchString(d.text) {
			long = append(long, d)
		}
	}
	return long
}

// drawEdits picks n of the documents, and adds a sentence after one of the sentences of each.
func drawEdits(documents []document, n int, seed uint64) []edit {
	random := rand.New(rand.NewPCG(seed, 0))
	edits := make([]edit, n)
	for i, pick := range random.Perm(len(documents))[:n] {
		d := documents[pick]
		ends := sentenceEnd.FindAllStringSubmatchIndex(d.text, -1)
		end := ends[random.IntN(len(ends))]
		at := max(end[3], end[5]) // of the group that matched
		// The number varies, so that no figure rests on the hash of one sentence.
		sentence := fmt.Sprintf(" Since revision %d this also holds for devices that are added later.", random.IntN(1000))
		edits[i] = edit{d, document{d.name, d.text[:at] + sentence + d.text[at:]}}
	}
	return edits
}

// editCost is what a set of edits makes an index embed again.
type editCost struct {
	tokens, chunks int
	// chunksBefore counts all the chunks of the documents as they were.
	chunksBefore int
}

// costOf charges once for each text that a document did not have before, since
// an index keeps vectors by text.
func costOf(ctx context.Context, edits []edit, split splitFunc, unit chunk.Unit) (editCost, error) {
	var cost editCost
	for _, e := range edits {
		before, err := split(ctx, e.before)
		if err != nil {
			return cost, err
		}
		after, err := split(ctx, e.after)
		if err != nil {
			return cost, err
		}
		cost.chunksBefore += len(before)
		known := map[string]bool{}
		for _, text := range before {
			known[text] = true
		}
		for _, text := range after {
			if !known[text] {
				known[text] = true
				cost.chunks++
				cost.tokens += unit.Count(text) + unit.Overhead
			}
		}
	}
	return cost, nil
}
