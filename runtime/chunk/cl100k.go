package chunk

import (
	"strings"
	"sync"
	"sync/atomic"
	"unicode/utf8"

	"github.com/cespare/xxhash/v2"
	// The parent package would link the vocabularies of all its encodings.
	"github.com/tiktoken-go/tokenizer/codec"
)

// CL100K measures text in the tokens of cl100k_base, the encoding of OpenAI's
// embedding models. Its tables are built at the first count.
func CL100K() Unit {
	return Unit{Name: "cl100k_base", Count: countCL100K}
}

var cl100k = sync.OnceValue(codec.NewCl100kBase)

// maxRemembered is the length in bytes of the longest segment whose count is
// kept. With the number of slots, it bounds the memory at 10 MB.
const maxRemembered = 128

// remembered holds the latest segment for each hash. The library spends most of
// its time in a regular expression, on words that it has seen before.
var remembered [1 << 16]atomic.Pointer[segmentCount]

type segmentCount struct {
	segment string
	tokens  int
}

func countCL100K(text string) int {
	tokens := 0
	for text != "" {
		length := segmentLength(text)
		tokens += countSegment(text[:length])
		text = text[length:]
	}
	return tokens
}

// segmentLength returns the first offset at which a run of letters or of digits
// is sure to end. The encoding ends a token there, and reads neither side in
// the light of the other, so the counts of segments add up to that of the text.
// Only ASCII is judged: any other character might carry the run on.
func segmentLength(text string) int {
	for i := 1; i < len(text); i++ {
		last, next := text[i-1], text[i]
		if next < utf8.RuneSelf && (isLetter(last) && !isLetter(next) || isDigit(last) && !isDigit(next)) {
			return i
		}
	}
	return len(text)
}

func isLetter(b byte) bool { return 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' }

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

func countSegment(segment string) int {
	slot := &remembered[xxhash.Sum64String(segment)%uint64(len(remembered))]
	if known := slot.Load(); known != nil && known.segment == segment {
		return known.tokens
	}
	tokens, err := cl100k().Count(segment)
	if err != nil {
		// No token is shorter than a byte, so this can only overstate.
		return len(segment)
	}
	if len(segment) <= maxRemembered {
		// A copy, or the slot would keep the whole document alive.
		slot.Store(&segmentCount{strings.Clone(segment), tokens})
	}
	return tokens
}
