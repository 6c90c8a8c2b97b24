package extract

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// wideEncoding is UTF-16 or UTF-32. The decoders of x/text are not used for
// these, because they replace a broken character where we must report it.
type wideEncoding struct {
	mark  string
	width int // of a code unit, in bytes
	order binary.ByteOrder
}

var (
	utf16LE = wideEncoding{"\xff\xfe", 2, binary.LittleEndian}
	utf16BE = wideEncoding{"\xfe\xff", 2, binary.BigEndian}
	utf32LE = wideEncoding{"\xff\xfe\x00\x00", 4, binary.LittleEndian}
	utf32BE = wideEncoding{"\x00\x00\xfe\xff", 4, binary.BigEndian}
)

// detectWide finds the wide encoding of a file that starts with head.
func detectWide(head []byte) (wideEncoding, bool) {
	// UTF-32 goes first: its little-endian mark starts with that of UTF-16.
	for _, e := range []wideEncoding{utf32LE, utf32BE, utf16LE, utf16BE} {
		if bytes.HasPrefix(head, []byte(e.mark)) {
			return e, true
		}
	}
	if bytes.IndexByte(head, 0) < 0 {
		return wideEncoding{}, false
	}
	likelier, evidence := utf16LE, utf16LE.survey(head)
	if other := utf16BE.survey(head); other.ascii > evidence.ascii {
		likelier, evidence = utf16BE, other
	}
	return likelier, evidence.convincing(head)
}

// unitCounts sorts the code units of what may be UTF-16.
type unitCounts struct {
	ascii    int // printable, or white space
	spaces   int // the white space among ascii
	unlikely int // control, private and unassigned characters, and lone surrogates
}

// convincing reports whether head, whose units these are, must be UTF-16.
func (c unitCounts) convincing(head []byte) bool {
	units := len(head) / 2
	// A few NULs may be strays, and to drop them reads short ASCII right anyway.
	if c.ascii >= 4 && c.ascii*5 >= units*3 {
		return true
	}
	// Other scripts have few NULs, and nearly any two bytes make a Chinese
	// character. So they must have their white space where UTF-16 puts it.
	lineEnds := bytes.Count(head, []byte{'\n'})
	if c.spaces == 0 || c.unlikely*100 > units || c.ascii*4 < lineEnds {
		return false
	}
	if c.spaces >= 3 && c.spaces >= lineEnds+bytes.Count(head, []byte{' '}) {
		return true
	}
	// That could be chance, so there must be no other way to read them.
	return isBinary(head) || !isNarrowText(head)
}

func (e wideEncoding) survey(head []byte) unitCounts {
	var counts unitCounts
	for len(head) >= e.width {
		r, width := e.next(head)
		head = head[width:]
		switch {
		case r == ' ' || r == '\t' || r == '\n' || r == '\r':
			counts.ascii++
			counts.spaces++
		case r > ' ' && r <= '~':
			counts.ascii++
		case !unicode.IsGraphic(r) && !unicode.Is(unicode.Cf, r):
			counts.unlikely++
		}
	}
	return counts
}

// next returns the first character of data and its width. The character is not
// a valid rune if it is broken or cut short.
func (e wideEncoding) next(data []byte) (rune, int) {
	if len(data) < e.width {
		return -1, len(data)
	}
	if e.width == 4 {
		return rune(e.order.Uint32(data)), 4
	}
	r := rune(e.order.Uint16(data))
	if utf16.IsSurrogate(r) && len(data) >= 4 {
		if pair := utf16.DecodeRune(r, rune(e.order.Uint16(data[2:]))); pair != utf8.RuneError {
			return pair, 4
		}
	}
	return r, 2
}

func (e wideEncoding) decode(data []byte) (string, error) {
	var text strings.Builder
	text.Grow(len(data) / e.width)
	for len(data) > 0 {
		r, width := e.next(data)
		if !utf8.ValidRune(r) {
			return "", encodingError{fmt.Errorf("line %d: a UTF-%d character is broken or cut short: restore the file, or save it as UTF-8",
				lineAfter(text.String()), e.width*8)}
		}
		text.WriteRune(r)
		data = data[width:]
	}
	return text.String(), nil
}
