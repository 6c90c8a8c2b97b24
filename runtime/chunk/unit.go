package chunk

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"
)

// Unit is what a chunk's size is measured in. A text fits a size when
// Count(text)+Overhead is no more than that.
type Unit struct {
	// Name goes into the recipe, so units that count differently need different names.
	Name string
	// Count must be safe for concurrent use, and count a single code point as at
	// most 4. It need not be additive: sums only guide the cuts, and each chunk
	// is counted as a whole.
	Count func(text string) int
	// Overhead is what the model adds to each text: special tokens, a prefix.
	Overhead int

	countsCodePoints bool
}

// Characters measures text in code points.
func Characters() Unit {
	return Unit{Name: "characters", Count: countCodePoints, countsCodePoints: true}
}

// tokens takes four characters for a token, which is near the truth for English prose.
func (u Unit) tokens(size int) int {
	if u.countsCodePoints {
		return (size + 3) / 4
	}
	return size
}

// countCodePoints leaves out the bytes of the form 10xxxxxx, eight at a time.
// With utf8.RuneCountInString, counting is the largest cost of a split.
func countCodePoints(text string) int {
	const topBits = 0x8080808080808080
	count := len(text)
	for ; len(text) >= 8; text = text[8:] {
		word := binary.LittleEndian.Uint64([]byte(text[:8]))
		count -= bits.OnesCount64(word &^ (word << 1) & topBits)
	}
	for i := range len(text) {
		if !utf8.RuneStart(text[i]) {
			count--
		}
	}
	return count
}
