package chunk

import (
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
	"github.com/clipperhouse/uax29/v2/sentences"
)

// level is a kind of gap. The strongest comes first.
type level int

const (
	atHeading level = iota
	atBlankLine
	atLineEnd
	atSentence
	atStop // for text in lower case, in which Unicode's rules end no sentence at a full stop
	atWord
	atGrapheme
	atCodePoint // for a grapheme that is larger than a chunk
)

// span is the part text[start:end] of a document.
type span struct{ start, end int }

func (s span) len() int { return s.end - s.start }

// trim takes the white space off both ends of s.
func trim(text string, s span) span {
	rest := strings.TrimLeftFunc(text[s.start:s.end], unicode.IsSpace)
	start := s.end - len(rest)
	return span{start, start + len(strings.TrimSpace(rest))}
}

// nextPart returns the text of s up to its first gap of the level, and what is
// left after that gap. Like s, neither has white space at its ends.
func (c *cutter) nextPart(s span, l level) (part, rest span) {
	rest = s
	for {
		at := c.nextGap(rest, l)
		rest = trim(c.text, span{at, s.end})
		if rest.len() == 0 {
			return s, rest
		}
		if l == atCodePoint || !c.bonded(rest.start) {
			return trim(c.text, span{s.start, at}), rest
		}
	}
}

// nextGap returns an offset in the first gap of the level after s.start, or s.end.
func (c *cutter) nextGap(s span, l level) int {
	text := c.text[s.start:s.end]
	length := -1
	switch l {
	case atHeading:
		if i := c.headingFrom(s.start + 1); i < len(c.headings) {
			return min(c.headings[i].Start, s.end)
		}
	case atBlankLine:
		length = indexBlankLine(text)
	case atLineEnd:
		length = strings.IndexByte(text, '\n')
	case atSentence:
		length = sentenceLength(text)
	case atStop:
		if length = strings.Index(text, ". "); length >= 0 {
			length++
		}
	case atWord:
		length = strings.IndexFunc(text, separatesWords)
	case atGrapheme:
		length = len(graphemes.FromString(text).First())
	case atCodePoint:
		_, length = utf8.DecodeRuneInString(text)
	}
	if length < 0 {
		return s.end
	}
	return s.start + length
}

// headingFrom returns the index of the first heading that starts at or after offset.
func (c *cutter) headingFrom(offset int) int {
	return sort.Search(len(c.headings), func(i int) bool { return c.headings[i].Start >= offset })
}

func indexBlankLine(text string) int {
	for at := 0; ; {
		length := strings.IndexByte(text[at:], '\n')
		if length < 0 {
			return -1
		}
		if strings.TrimSpace(text[at:at+length]) == "" {
			return at
		}
		at += length + 1
	}
}

// sentenceLength shows the segmenter a window at a time. After a full stop it
// looks ahead from each space or bracket, which is quadratic in a run of them.
func sentenceLength(text string) int {
	const window, context = 512, 64
	for at := 0; ; {
		end := runeStart(text, at+window)
		length := at + len(sentences.FromString(text[at:end]).First())
		if length < end || end == len(text) {
			return length
		}
		at = runeStart(text, end-context)
	}
}

// runeStart moves offset back to the start of a code point, or to the end of text.
func runeStart(text string, offset int) int {
	if offset >= len(text) {
		return len(text)
	}
	for back := 1; back < utf8.UTFMax && offset > 0 && !utf8.RuneStart(text[offset]); back++ {
		offset--
	}
	return offset
}

// separatesWords holds for all white space but the kinds that forbid a break.
func separatesWords(r rune) bool {
	return unicode.IsSpace(r) && r != '\u00a0' && r != '\u2007' && r != '\u202f'
}
