package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

const (
	// mostRatio is the most that an edit may cost, as a share of LangChain's tokens.
	mostRatio = 0.5
	// budget is how many tokens of text a question may retrieve.
	budget = 1000
)

// comparison sets Sluice's splitter beside LangChain's.
type comparison struct {
	ours, theirs splitFunc
	unit         chunk.Unit
	vectors      vectorCache
}

// edits prints the cost of each seed's edits, and reports whether it meets the target.
func (c comparison) edits(ctx context.Context, documents []document, seeds int) (bool, error) {
	long := longDocuments(documents)
	if len(long) < editedDocuments {
		return false, fmt.Errorf("-documents has %d documents of over %d characters, want %d", len(long), longDocument, editedDocuments)
	}
	fmt.Printf("\nTokens embedded again for one sentence added to each of %d of the %d long documents\n", editedDocuments, len(long))
	fmt.Printf("%-6s %10s %10s %7s\n", "seed", "Sluice", "LangChain", "ratio")
	var ratios sample
	var totals [2]editCost
	for seed := 1; seed <= seeds; seed++ {
		edits := drawEdits(long, editedDocuments, uint64(seed))
		var tokens [2]int
		for i, split := range []splitFunc{c.ours, c.theirs} {
			cost, err := costOf(ctx, edits, split, c.unit)
			if err != nil {
				return false, err
			}
			tokens[i] = cost.tokens
			totals[i].tokens += cost.tokens
			totals[i].chunks += cost.chunks
			totals[i].chunksBefore += cost.chunksBefore
		}
		ratios = append(ratios, float64(tokens[0])/float64(tokens[1]))
		fmt.Printf("%-6d %10d %10d %7.3f\n", seed, tokens[0], tokens[1], ratios[seed-1])
	}
	for i, name := range []string{"Sluice", "LangChain"} {
		n := float64(seeds * editedDocuments)
		fmt.Printf("%s: %.0f tokens in %.2f chunks for an edit, of %.1f chunks in a document\n",
			name, float64(totals[i].tokens)/n, float64(totals[i].chunks)/n, float64(totals[i].chunksBefore)/n)
	}
	ratio := float64(totals[0].tokens) / float64(totals[1].tokens)
	fmt.Printf("Ratio %.3f; by seed %.3f to %.3f, standard deviation %.3f\n", ratio, slices.Min(ratios), slices.Max(ratios), ratios.deviation())
	return verdict(fmt.Sprint("a ratio of at most ", mostRatio), ratio <= mostRatio), nil
}

// retrieval prints the recall of both, and reports whether it meets the target.
func (c comparison) retrieval(ctx context.Context, corpora []document, questions []question) (bool, error) {
	fmt.Printf("\nRecall of %d questions at %d tokens (a first run embeds for some minutes)\n", len(questions), budget)
	ours, err := c.score(ctx, c.ours, corpora, questions)
	if err != nil {
		return false, err
	}
	theirs, err := c.score(ctx, c.theirs, corpora, questions)
	if err != nil {
		return false, err
	}
	fmt.Printf("%-26s %7s %10s %11s %15s\n", "", "Sluice", "LangChain", "difference", "standard error")
	row := func(name string, ours, theirs sample) {
		difference := ours.minus(theirs)
		fmt.Printf("%-26s %7.3f %10.3f %+11.3f %15.3f\n", name, ours.mean(), theirs.mean(), difference.mean(), difference.standardError())
	}
	row("last chunk cut to fit", ours.filled, theirs.filled)
	for _, corpus := range corpora {
		row("  "+corpus.name, ours.byCorpus[corpus.name], theirs.byCorpus[corpus.name])
	}
	row("whole chunks only", ours.whole, theirs.whole)
	fmt.Printf("%-26s %7d %10d\n", "chunks", ours.chunks, theirs.chunks)
	met := ours.filled.mean() >= theirs.filled.mean() && ours.whole.mean() >= theirs.whole.mean()
	return verdict("recall no worse than LangChain's, counted either way", met), nil
}

// scores holds each question's recall, with the budget filled and with whole chunks only.
type scores struct {
	filled, whole sample
	byCorpus      map[string]sample // of filled
	chunks        int
}

// score searches all the corpora as one index, as the data's authors do.
func (c comparison) score(ctx context.Context, split splitFunc, corpora []document, questions []question) (scores, error) {
	var passages []passage
	for _, corpus := range corpora {
		more, err := passagesOf(ctx, corpus, split, c.unit.Count)
		if err != nil {
			return scores{}, err
		}
		passages = append(passages, more...)
	}
	var texts []string
	for _, p := range passages {
		texts = append(texts, p.text)
	}
	for _, q := range questions {
		texts = append(texts, q.text)
	}
	vectors, err := c.vectors.embed(ctx, texts)
	if err != nil {
		return scores{}, fmt.Errorf("embedding the corpora: %w", err)
	}
	for i := range passages {
		passages[i].vector = vectors[i]
	}
	s := scores{byCorpus: map[string]sample{}, chunks: len(passages)}
	for i, q := range questions {
		whole, part := spend(nearest(passages, vectors[len(passages)+i]), budget, c.unit.Count)
		filled, corpus := recall(q.answer, append(whole, part)), q.answer[0].corpus
		s.whole, s.filled = append(s.whole, recall(q.answer, whole)), append(s.filled, filled)
		s.byCorpus[corpus] = append(s.byCorpus[corpus], filled)
	}
	return s, nil
}

func verdict(target string, met bool) bool {
	if met {
		fmt.Println("Met:", target)
	} else {
		fmt.Println("MISSED:", target)
	}
	return met
}
