package chunk

import (
	"slices"
	"unicode/utf8"

	"github.com/cespare/xxhash/v2"

	"github.com/sluice-operator/sluice/runtime/extract"
)

const (
	// rankBytes is how much of the text after a gap decides its turn.
	rankBytes = 32
	// likelyBytesPerUnit says which spans probably fit, and are worth a count.
	// Longer ones are sized from their parts, so that text is not counted again
	// at each level.
	likelyBytesPerUnit = 3
	// reserveShare says that joins leave an eighth of the room free.
	reserveShare = 8
)

// cutter is the state of one split.
type cutter struct {
	*Splitter
	text     string
	headings []extract.Heading
	bonds    []piece
	// room is the limit less the overlap. Only a word or a bond may exceed it,
	// and then gets less overlap.
	room int
	// exact makes every join count its text, and trust no sum.
	exact      bool
	asciiSizes [utf8.RuneSelf]int // 0 until counted

	// pieces is the result so far. A piece that was joined to the one before it
	// may stay behind as an empty one, but the last is never empty.
	pieces []piece
	// waiting holds the gaps whose turn has not come. Those of one call of
	// splitAndJoin lie together, in falling order of rank.
	waiting []gap
	// starts is the memory of overlapStarts, kept from one chunk to the next.
	starts []int
}

// gap lies between pieces[next-1] and pieces[next]. Lower ranks are joined first.
type gap struct {
	rank uint64
	next int
}

func newCutter(s *Splitter, content extract.Content) *cutter {
	c := &cutter{Splitter: s, text: content.Text, headings: content.Headings, room: s.limit - s.overlap}
	c.bonds = c.findBonds(content.Blocks)
	return c
}

// cutAll returns the pieces of the whole text, each with its true size.
func (c *cutter) cutAll() []piece {
	all := trim(c.text, span{0, len(c.text)})
	if all.len() == 0 {
		return nil
	}
	if c.overlap > 0 {
		// A single chunk needs no room for overlap.
		if whole := c.measure(all); whole.size <= c.limit {
			return []piece{whole}
		}
	}
	c.cut(all, atHeading)

	drafts := c.pieces
	c.pieces, c.exact = make([]piece, 0, len(drafts)), true
	for _, p := range drafts {
		if p.summed {
			p = c.measure(p.span)
		}
		if p.size > c.limit {
			c.cut(p.span, atHeading) // the sum was too low
		} else {
			c.pieces = append(c.pieces, p)
		}
	}
	return slices.DeleteFunc(c.pieces, func(p piece) bool { return p.len() == 0 })
}

// cut appends the pieces of s, which has no gap stronger than l. It reports
// whether s stayed whole.
func (c *cutter) cut(s span, l level) bool {
	counted := c.exact || s.len() <= likelyBytesPerUnit*min(c.room, len(c.text))
	if counted && c.keep(s, c.room) {
		return true
	}
	for ; l <= atCodePoint; l++ {
		// The letters of a word say little about its size, so it is always counted.
		if l == atGrapheme && (!counted || c.room < c.limit) && c.keep(s, c.limit) {
			return true
		}
		part, rest := c.nextPart(s, l)
		if rest.len() == 0 {
			continue
		}
		first := len(c.pieces)
		c.splitAndJoin(part, rest, l)
		return len(c.pieces) == first+1 || !counted && c.rejoin(s, first)
	}
	c.pieces = append(c.pieces, c.measure(s))
	return true
}

// keep appends s as one piece if it counts no more than most.
func (c *cutter) keep(s span, most int) bool {
	p := c.measure(s)
	if p.size > most {
		return false
	}
	c.pieces = append(c.pieces, p)
	return true
}

// rejoin replaces pieces[first:] by s if that fits after all. Joins keep a reserve,
// and sums run a little high where a gap can share a token with its neighbour.
func (c *cutter) rejoin(s span, first int) bool {
	total := 0
	for _, p := range c.pieces[first:] {
		total += p.size
	}
	if total-c.room > c.room/4 {
		return false
	}
	whole := c.measure(s)
	if whole.size > c.room {
		return false
	}
	c.pieces = append(c.pieces[:first], whole)
	return true
}

// splitAndJoin appends the pieces of part and of each further part of rest,
// joining the parts that stayed whole.
//
// It needs no sort to take the gaps in order of rank. What happens at a gap
// depends only on the gaps up to the nearest higher one on either side, so its
// turn has come as soon as a higher one follows it.
func (c *cutter) splitAndJoin(part, rest span, l level) {
	const last = ^uint64(0)
	base := len(c.waiting)
	previousWhole := c.cut(part, l+1)
	for rest.len() > 0 {
		rank := xxhash.Sum64String(c.text[rest.start:min(rest.start+rankBytes, rest.end)])
		c.joinUpTo(rank, base)
		next := len(c.pieces)
		part, rest = c.nextPart(rest, l)
		whole := c.cut(part, l+1)
		if whole && previousWhole {
			c.waiting = append(c.waiting, gap{rank, next})
		} else {
			c.joinUpTo(last, base)
		}
		previousWhole = whole
	}
	c.joinUpTo(last, base)
}

// roomToJoin returns the most that a and b may count as one piece. An edit costs
// all of the chunk that it falls in, and large chunks catch the most edits, so a
// reserve is kept. It goes only to a scrap that would be a poor chunk by itself.
func (c *cutter) roomToJoin(a, b piece) int {
	reserve := c.room / reserveShare
	if min(a.size, b.size) <= reserve {
		return c.room
	}
	return c.room - reserve
}

// joinUpTo gives their turn to the gaps of waiting[base:] with at most this rank.
func (c *cutter) joinUpTo(rank uint64, base int) {
	for top := len(c.waiting) - 1; top >= base && c.waiting[top].rank <= rank; top-- {
		next := c.waiting[top].next
		c.waiting = c.waiting[:top]
		a, b := c.pieces[next-1], c.pieces[next]
		both := c.sum(a, b)
		if both.size > c.roomToJoin(a, b) {
			continue
		}
		c.pieces[next-1], c.pieces[next] = both, piece{}
		if next == len(c.pieces)-1 {
			c.pieces = c.pieces[:next]
		}
	}
}
