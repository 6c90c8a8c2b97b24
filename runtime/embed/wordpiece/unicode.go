package wordpiece

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/unicode/rangetable"
)

// The tokenizers library takes its Unicode data from three versions: categories
// from 8, decompositions from 9 and letter case from 17. Go has one version,
// which moves with the toolchain. This file makes up the difference, and
// test/parity compares the result for every code point.
var (
	unicode8 = rangetable.Assigned("8.0.0")
	unicode9 = rangetable.Assigned("9.0.0")
)

// A class is the part that a character plays in splitting words.
type class uint8

const (
	wordPart class = iota
	space
	punctuation
	// beyondASCII marks the bytes that asciiClasses cannot judge alone.
	beyondASCII
)

var asciiClasses = func() (classes [256]class) {
	for b := range classes {
		classes[b] = beyondASCII
		if b < utf8.RuneSelf {
			classes[b] = classify(rune(b))
		}
	}
	return classes
}()

func classify(r rune) class {
	switch {
	case unicode.IsSpace(r):
		return space
	case r < utf8.RuneSelf && unicode.IsSymbol(r): // BERT counts $, + and the like
		return punctuation
	case r == 0x166D, r == 0x111C9: // punctuation in Unicode 8, not since
		return punctuation
	case unicode.IsPunct(r) && unicode.Is(unicode8, r):
		return punctuation
	default:
		return wordPart
	}
}

// isControl reports whether cleaning drops r. Unassigned code points stay.
func isControl(r rune) bool {
	if r == '\t' || r == '\n' || r == '\r' {
		return false
	}
	return r == utf8.RuneError || unicode.In(r, unicode.Cc, unicode.Cf, unicode.Co) && unicode.Is(unicode8, r)
}

// isAccent reports whether r was a nonspacing mark in Unicode 8.
func isAccent(r rune) bool {
	switch r {
	case 0x1734, 0x1171E:
		return true
	case 0x1885, 0x1886, 0xA9BD, 0x111C9:
		return false
	}
	return unicode.Is(unicode.Mn, r) && unicode.Is(unicode8, r)
}

// ideographs are the characters that BERT makes a word each. They are fewer
// than unicode.Han: the list is old, and starts Extension E 256 too late.
var ideographs = &unicode.RangeTable{
	R16: []unicode.Range16{
		{Lo: 0x3400, Hi: 0x4DBF, Stride: 1},
		{Lo: 0x4E00, Hi: 0x9FFF, Stride: 1},
		{Lo: 0xF900, Hi: 0xFAFF, Stride: 1},
	},
	R32: []unicode.Range32{
		{Lo: 0x20000, Hi: 0x2A6DF, Stride: 1},
		{Lo: 0x2A700, Hi: 0x2B81F, Stride: 1},
		{Lo: 0x2B920, Hi: 0x2CEAF, Stride: 1},
		{Lo: 0x2F800, Hi: 0x2FA1F, Stride: 1},
	},
}

// appendLower appends the lower case of r in Unicode 17.
func appendLower(dst []byte, r rune) []byte {
	switch {
	case r == 0x130: // İ keeps its dot, as a second character
		return append(dst, "i\u0307"...)
	// The other cases are the capitals that Unicode 16 and 17 added.
	case r == 0xA7CB:
		r = 0x264
	case r == 0xA7DC:
		r = 0x19B
	case r == 0x1C89, r == 0xA7CC, r == 0xA7CE, r == 0xA7D2, r == 0xA7D4, r == 0xA7DA:
		r++
	case 0x10D50 <= r && r <= 0x10D65:
		r += 0x20
	case 0x16EA0 <= r && r <= 0x16EB8:
		r += 0x1B
	default:
		r = unicode.ToLower(r)
	}
	return utf8.AppendRune(dst, r)
}

// appendDecomposed appends the canonical decomposition of r in Unicode 9. The
// text-level functions of norm will not do: they allocate, know later
// characters, and insert a joiner after 30 marks.
func appendDecomposed(dst []rune, r rune) []rune {
	// Hangul syllables are not in the tables, but numbered by their letters.
	const firstSyllable, lastSyllable, vowels, finals = 0xAC00, 0xD7A3, 21, 28
	if firstSyllable <= r && r <= lastSyllable {
		n := r - firstSyllable
		dst = append(dst, 0x1100+n/(vowels*finals), 0x1161+n/finals%vowels)
		if n%finals != 0 {
			dst = append(dst, 0x11A7+n%finals)
		}
		return dst
	}
	parts := properties(r).Decomposition()
	if parts == nil || !unicode.Is(unicode9, r) {
		return append(dst, r)
	}
	for _, part := range string(parts) {
		dst = append(dst, part)
	}
	return dst
}

// combiningClass returns what orders r among the marks of one letter in
// Unicode 9, or 0 if r ends such a run of marks.
func combiningClass(r rune) uint8 {
	if c := properties(r).CCC(); c != 0 && unicode.Is(unicode9, r) {
		return c
	}
	return 0
}

func properties(r rune) norm.Properties {
	var encoded [utf8.UTFMax]byte
	return norm.NFD.Properties(utf8.AppendRune(encoded[:0], r))
}
