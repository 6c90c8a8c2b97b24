package extract

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// punctuation holds the signs of Windows-1252 that may touch a word.
const punctuation = "‘’“”«»‹›…–—•·\u00a0\u00ad®™©°²´"

// isWestern reports whether data makes sense as Windows-1252. Nearly any bytes
// can be decoded as that, so the test is how the result reads: in Western
// languages accented letters come in ones and twos among plain ones.
func isWestern(data []byte) bool {
	var high, odd int
	for start := 0; start < len(data); start++ {
		if data[start] < utf8.RuneSelf {
			continue
		}
		end := start
		for ; end < len(data) && data[end] >= utf8.RuneSelf; end++ {
			if westernRune(data, end) == utf8.RuneError || startsUTF8(data[end:]) {
				return false
			}
		}
		high += end - start
		if isOddRun(data, start, end) {
			odd += end - start
		}
		start = end
	}
	return odd*4 <= high
}

// westernRune reads data[i] as Windows-1252, with spaces all around data.
func westernRune(data []byte, i int) rune {
	if i < 0 || i >= len(data) {
		return ' '
	}
	return charmap.Windows1252.DecodeByte(data[i])
}

// startsUTF8 reports whether data starts with a UTF-8 sequence, whole or cut,
// that is unlikely to be chance. The end of „Fuß“ is such a chance.
func startsUTF8(data []byte) bool {
	lead := data[0]
	if lead < 0xC2 || lead > 0xF4 {
		return false
	}
	// These lead accented letters, typographic signs and emoji in UTF-8, and
	// seldom end a word in Windows-1252.
	common := lead == 0xC2 || lead == 0xC3 || lead == 0xE2 || lead == 0xF0
	if len(data) == 1 {
		return common
	}
	return !utf8.RuneStart(data[1]) && (common || !strings.ContainsRune(punctuation, westernRune(data, 1)))
}

// isOddRun reports whether data[start:end], a run of bytes beyond ASCII, would
// be out of place in a Western language.
func isOddRun(data []byte, start, end int) bool {
	letters := 0
	for i := start; i < end; i++ {
		before, r, after := westernRune(data, i-1), westernRune(data, i), westernRune(data, i+1)
		switch {
		case strings.ContainsRune(punctuation, r):
		case r == 'ƒ' || r == 'ˆ' || r == '˜': // frequent lead bytes of Shift-JIS
			return true
		case unicode.IsUpper(r) && unicode.IsLower(before):
			return true
		case unicode.IsLetter(r):
			letters++
		case unicode.IsLetter(before) && unicode.IsLetter(after), r == '‚' && unicode.IsLetter(before):
			return true
		}
	}
	inWord := unicode.IsLetter(westernRune(data, start-1)) || unicode.IsLetter(westernRune(data, end))
	return letters >= 4 || letters >= 2 && !inWord
}
