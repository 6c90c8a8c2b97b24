package chunk

import (
	"slices"
	"sort"
	"strings"
	"unicode"

	"github.com/sluice-operator/sluice/runtime/extract"
)

// longWord is the length in bytes from which a run without spaces is taken for
// a phrase in a script that has none, and so may be entered.
const longWord = 48

// findBonds returns, in order, the stretches that no cut may enter: each block,
// and each heading with the word, block or heading after it. What does not fit
// in a chunk is no bond, so a bond never stands in the way of the size.
func (c *cutter) findBonds(blocks []extract.Span) []piece {
	var bonds []piece
	// From the end, so that a heading knows the bond that follows it.
	for headings := c.headings; len(headings)+len(blocks) > 0; {
		h, b := len(headings)-1, len(blocks)-1
		if b < 0 || h >= 0 && headings[h].Start > blocks[b].Start {
			bonds = c.bondHeading(bonds, headings[h].Span)
			headings = headings[:h]
			continue
		}
		if block := c.measure(trim(c.text, span{blocks[b].Start, blocks[b].End})); block.size <= c.limit {
			bonds = append(bonds, block)
		}
		blocks = blocks[:b]
	}
	slices.Reverse(bonds)
	return bonds
}

// bondHeading adds a heading to bonds, of which the last is the next in the text.
func (c *cutter) bondHeading(bonds []piece, heading extract.Span) []piece {
	title := c.measure(trim(c.text, span{heading.Start, heading.End}))
	if title.size > c.limit {
		return bonds
	}
	next := len(c.text) - len(strings.TrimLeftFunc(c.text[heading.End:], unicode.IsSpace))
	if last := len(bonds) - 1; last >= 0 && bonds[last].start == next {
		if both := c.sum(title, bonds[last]); both.size <= c.limit {
			bonds[last] = both
			return bonds
		}
	} else if next < len(c.text) {
		word := span{next, c.nextGap(span{next, runeStart(c.text, next+longWord)}, atWord)}
		if both := c.sum(title, c.measure(word)); both.size <= c.limit {
			return append(bonds, both)
		}
	}
	return append(bonds, title)
}

// bonded reports whether a cut at offset would enter a bond.
func (c *cutter) bonded(offset int) bool {
	i := sort.Search(len(c.bonds), func(i int) bool { return c.bonds[i].end > offset })
	return i < len(c.bonds) && c.bonds[i].start < offset
}
