package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sort"
	"strings"
	"unicode/utf8"
)

// passage is a chunk that knows its place.
type passage struct {
	span
	text   string
	tokens int
	vector []float32
}

// passagesOf finds each chunk after the one before, so that a repeated text gets its own place.
func passagesOf(ctx context.Context, corpus document, split splitFunc, count func(string) int) ([]passage, error) {
	texts, err := split(ctx, corpus)
	if err != nil {
		return nil, err
	}
	passages, rest, end := make([]passage, len(texts)), corpus.text, 0
	for i, text := range texts {
		gap, after, found := strings.Cut(rest, text)
		if !found {
			return nil, fmt.Errorf("%s does not have the chunk %.40q after character %d", corpus.name, text, end)
		}
		start := end + utf8.RuneCountInString(gap)
		rest, end = after, start+utf8.RuneCountInString(text)
		passages[i] = passage{span: span{corpus.name, start, end}, text: text, tokens: count(text)}
	}
	return passages, nil
}

// nearest returns all the passages, the most similar first. Vectors have unit length.
func nearest(passages []passage, query []float32) []passage {
	order, scores := make([]int, len(passages)), make([]float32, len(passages))
	for i, p := range passages {
		order[i] = i
		for j, x := range query {
			scores[i] += x * p.vector[j]
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	ranked := make([]passage, len(passages))
	for i, at := range order {
		ranked[i] = passages[at]
	}
	return ranked
}

// spend returns the first passages that fit the budget whole, and the start of
// the next one that fills it. Without that part, larger chunks would leave more
// of the budget unused.
func spend(ranked []passage, budget int, count func(string) int) (whole []span, part span) {
	for _, p := range ranked {
		if p.tokens > budget {
			text := []rune(p.text)
			length := sort.Search(len(text), func(i int) bool { return count(string(text[:i+1])) > budget })
			return whole, span{p.corpus, p.start, p.start + length}
		}
		whole, budget = append(whole, p.span), budget-p.tokens
	}
	return whole, span{}
}

// recall is the share of the answer's characters that lie in found, whose spans do not overlap.
func recall(answer, found []span) float64 {
	var have, want int
	for _, a := range answer {
		want += a.end - a.start
		for _, f := range found {
			if f.corpus == a.corpus {
				have += max(0, min(a.end, f.end)-max(a.start, f.start))
			}
		}
	}
	return float64(have) / float64(want)
}
