package chunk

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
)

// withOverlap extends p back into the piece before it. The overlap plays no
// part in where the cuts fall, so an edit reaches one more chunk at most.
func (c *cutter) withOverlap(p piece, before span) piece {
	// A new section does not go on from the last.
	if i := c.headingFrom(before.end); i < len(c.headings) && c.headings[i].Start <= p.start {
		return p
	}
	for _, start := range slices.Backward(c.overlapStarts(p, before)) {
		if c.bonded(start) {
			continue
		}
		if extended := c.measure(span{start, p.end}); extended.size <= c.limit {
			return extended
		}
	}
	return p
}

// overlapStarts returns the offsets at which the overlap of p may start, the
// nearest first: those of words, and of the graphemes of a long one.
func (c *cutter) overlapStarts(p piece, before span) []int {
	starts := c.starts[:0]
	taken := piece{span: span{p.start, p.start}}
	budget := min(c.overlap, c.limit-p.size)
	take := func(s span) bool {
		more := c.sum(c.measure(s), taken)
		if more.size > budget {
			return false
		}
		taken, starts = more, append(starts, s.start)
		return true
	}
	for before.len() > 0 {
		word := c.lastWord(before)
		if !take(word) {
			if word.len() >= longWord {
				for _, grapheme := range slices.Backward(c.graphemes(word)) {
					if !take(grapheme) {
						break
					}
				}
			}
			break
		}
		before = trim(c.text, span{before.start, word.start})
	}
	c.starts = starts
	return starts
}

func (c *cutter) lastWord(s span) span {
	if i := strings.LastIndexFunc(c.text[s.start:s.end], separatesWords); i >= 0 {
		_, width := utf8.DecodeRuneInString(c.text[s.start+i:])
		s.start += i + width
	}
	return trim(c.text, s)
}

// graphemes lists those of s that are not blank. They can only be found from the front.
func (c *cutter) graphemes(s span) []span {
	var all []span
	for g := graphemes.FromString(c.text[s.start:s.end]); g.Next(); {
		if grapheme := trim(c.text, span{s.start + g.Start(), s.start + g.End()}); grapheme.len() > 0 {
			all = append(all, grapheme)
		}
	}
	return all
}
