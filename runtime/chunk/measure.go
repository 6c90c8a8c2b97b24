package chunk

import "unicode/utf8"

// piece is a span and its size.
type piece struct {
	span
	size int
	// summed says that size is the sum of the parts' sizes, and so an estimate:
	// a tokenizer may count the whole as more or as less.
	summed bool
}

// measure counts s. A span of too many bytes is over the limit without a count,
// so the unit never sees a long text, on which a tokenizer may be slow.
func (c *cutter) measure(s span) piece {
	if s.len() > c.maxBytes {
		return piece{span: s, size: c.limit + 1}
	}
	if s.len() != 1 || c.text[s.start] >= utf8.RuneSelf {
		return piece{span: s, size: c.unit.Count(c.text[s.start:s.end])}
	}
	// A run without spaces is measured letter by letter, and a call of a
	// tokenizer for each would be most of the cost.
	known := &c.asciiSizes[c.text[s.start]]
	if *known == 0 {
		*known = c.unit.Count(c.text[s.start:s.end])
	}
	return piece{span: s, size: *known}
}

// sum estimates the piece that reaches from a to b, without counting either again.
func (c *cutter) sum(a, b piece) piece {
	both := span{a.start, b.end}
	if c.exact || both.len() > c.maxBytes {
		return c.measure(both)
	}
	return piece{span: both, size: a.size + c.gapSize(span{a.end, b.start}) + b.size, summed: true}
}

func (c *cutter) gapSize(gap span) int {
	// Tokenizers drop a single space, or fold it into the next word.
	if gap.len() == 0 || !c.unit.countsCodePoints && c.text[gap.start:gap.end] == " " {
		return 0
	}
	return c.measure(gap).size
}
