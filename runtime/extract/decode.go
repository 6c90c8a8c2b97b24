package extract

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const byteOrderMark = "\uFEFF"

var errBinary = errors.New("the file holds binary data, not text: restore it, or save it as UTF-8")

// encodingError says that bytes are not text in the encoding that was tried.
type encodingError struct{ error }

// Decode turns a user's bytes into UTF-8 text with "\n" for every line end, and
// with no byte-order mark or NUL. It reads UTF-8 and UTF-16 with or without a
// mark, UTF-32 with one, and Windows-1252. Rather than guess at anything else,
// it returns an error that names the line.
func Decode(data []byte) (string, error) {
	text, err := transcode(data)
	if err != nil {
		return "", err
	}
	// A mark does not prove that text follows it.
	if isBinary(text[:min(len(text), HeadSize)]) {
		return "", errBinary
	}
	// ISO-2022 spells Japanese in ASCII, so it passes every other check.
	if before, _, found := strings.Cut(text, "\x1b$B"); found {
		return "", fmt.Errorf("line %d: the text is in ISO-2022-JP: save the file as UTF-8", lineAfter(before))
	}
	return normalize(text), nil
}

func transcode(data []byte) (string, error) {
	if encoding, ok := detectWide(data[:min(len(data), HeadSize)]); ok {
		return encoding.decode(data)
	}
	if utf8.Valid(data) {
		return string(data), nil
	}
	if isBinary(data) {
		return "", errBinary
	}
	at := firstInvalid(data)
	if !bytes.HasPrefix(data, []byte(byteOrderMark)) && isWestern(data) {
		text, err := charmap.Windows1252.NewDecoder().Bytes(data)
		return string(text), err
	}
	return "", encodingError{fmt.Errorf("line %d: byte 0x%02X is not UTF-8, and the text is not Windows-1252 either: "+
		"the file is damaged or in another encoding; save it as UTF-8", lineAfter(string(data[:at])), data[at])}
}

// normalize copies nothing when the text is clean already.
func normalize(text string) string {
	text = strings.ReplaceAll(text, "\x00", "")
	text = strings.TrimLeft(text, byteOrderMark)
	text = strings.ReplaceAll(text, "\r\n", "\n")
	return strings.ReplaceAll(text, "\r", "\n")
}

// lineAfter returns the number of the line on which text ends.
func lineAfter(text string) int {
	return strings.Count(normalize(text), "\n") + 1
}

// firstInvalid returns the offset of the first byte that is not UTF-8, or the
// length of data.
func firstInvalid(data []byte) int {
	at := 0
	for at < len(data) {
		r, width := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && width == 1 {
			break
		}
		at += width
	}
	return at
}

// mayBeText reports whether a file that starts with head is text in some
// encoding, though perhaps not in one that Decode reads.
func mayBeText(head []byte) bool {
	if _, wide := detectWide(head); wide {
		return true
	}
	// A short binary file has too few control characters for isBinary.
	return !isBinary(head) && (!slices.ContainsFunc(head, isForeignControl) || isNarrowText(head))
}

// mayBeForeignText reports whether data, which could not be decoded, is likelier
// damaged text or text in another encoding than data of some other kind.
func mayBeForeignText(data []byte) bool {
	head := data[:min(len(data), HeadSize)]
	if encoding, wide := detectWide(head); wide {
		return encoding.survey(head).convincing(head)
	}
	return !slices.ContainsFunc(bytes.TrimRight(data, "\x00\x1a"), isForeignControl) && bytes.ContainsAny(data, " \r\n")
}

// isNarrowText reports whether head is UTF-8, which its end may cut, or Windows-1252.
func isNarrowText(head []byte) bool {
	return firstInvalid(head) >= min(len(head), HeadSize-utf8.UTFMax) || isWestern(head)
}

// isForeignControl holds for the control characters that editors and terminals
// do not put into text. They do put those from bell to carriage return, and escape.
func isForeignControl(b byte) bool {
	return b < '\a' || b > '\r' && b < ' ' && b != 0x1b
}

// isBinary reports whether data has too many control characters for them to be
// strays. One byte in eleven of random data is such a character. A run of NULs
// counts once, since a crash or padding leaves long ones in good text.
func isBinary[T string | []byte](data T) bool {
	const fewControls, fewNULs = 2, 8
	var controls, nuls, nulRuns int
	for i := range len(data) {
		switch b := data[i]; {
		case b >= ' ':
		case b == 0:
			nuls++
			if i == 0 || data[i-1] != 0 {
				nulRuns++
			}
		case isForeignControl(b):
			controls++
		}
	}
	rest := len(data) - nuls
	return controls > fewControls && controls > rest/50 ||
		nulRuns > fewNULs && nulRuns > rest/5 ||
		nuls > fewNULs && rest == 0
}
