package wordpiece

import (
	"bytes"
	"cmp"
	"slices"
	"unicode"
	"unicode/utf8"
)

// A normalizer is a BertNormalizer: its four steps, in the order of its fields.
type normalizer struct {
	clean, spaceIdeographs, stripAccents, lowercase bool
	// ascii holds what each ASCII character becomes, or dropped.
	ascii [utf8.RuneSelf]byte
}

const dropped = 0xFF

func newNormalizer(clean, spaceIdeographs, stripAccents, lowercase bool) *normalizer {
	n := &normalizer{clean: clean, spaceIdeographs: spaceIdeographs, stripAccents: stripAccents, lowercase: lowercase}
	for b := range n.ascii {
		n.ascii[b] = dropped
		if out := n.appendRune(nil, rune(b), new(marks)); len(out) > 0 {
			n.ascii[b] = out[0]
		}
	}
	return n
}

// append appends the normal form of text, which is valid UTF-8, to dst.
func (n *normalizer) append(dst, text []byte) []byte {
	dst = slices.Grow(dst, len(text))
	var run marks
	for i := 0; i < len(text); {
		if b := text[i]; b < utf8.RuneSelf {
			if b = n.ascii[b]; b != dropped {
				run.end(dst)
				dst = append(dst, b)
			}
			i++
			continue
		}
		r, size := utf8.DecodeRune(text[i:])
		dst = n.appendRune(dst, r, &run)
		i += size
	}
	run.end(dst)
	return dst
}

func (n *normalizer) appendRune(dst []byte, r rune, run *marks) []byte {
	switch {
	case n.spaceIdeographs && unicode.Is(ideographs, r):
		run.end(dst)
		return append(n.appendFolded(append(dst, ' '), r, run), ' ')
	case n.clean && isControl(r):
		return dst
	case n.clean && unicode.IsSpace(r):
		r = ' '
	}
	return n.appendFolded(dst, r, run)
}

// appendFolded appends r without its accents and its case, if so configured.
func (n *normalizer) appendFolded(dst []byte, r rune, run *marks) []byte {
	if !n.stripAccents {
		return n.appendCased(dst, r)
	}
	var parts [4]rune // no decomposition is longer
	for _, part := range appendDecomposed(parts[:0], r) {
		class := combiningClass(part)
		if class == 0 {
			run.end(dst)
		}
		if isAccent(part) {
			continue
		}
		if class != 0 {
			run.add(len(dst), class)
		}
		dst = n.appendCased(dst, part)
	}
	return dst
}

func (n *normalizer) appendCased(dst []byte, r rune) []byte {
	if n.lowercase {
		return appendLower(dst, r)
	}
	return utf8.AppendRune(dst, r)
}

// marks tracks the run of combining marks at the end of the output. A few marks
// do not count as accents and stay, and decomposing must put those in order.
type marks struct {
	start     int   // of the run in the output
	last      uint8 // the combining class of its last mark; 0 if there is no run
	unordered bool
}

func (m *marks) add(offset int, class uint8) {
	if m.last == 0 {
		m.start = offset
	}
	m.unordered = m.unordered || class < m.last
	m.last = class
}

// end closes the run, which reaches to the end of output.
func (m *marks) end(output []byte) {
	if m.unordered {
		m.sort(output)
	}
	m.last = 0
}

func (m *marks) sort(output []byte) {
	runes := bytes.Runes(output[m.start:])
	slices.SortStableFunc(runes, func(a, b rune) int { return cmp.Compare(combiningClass(a), combiningClass(b)) })
	copy(output[m.start:], string(runes))
	m.unordered = false
}
