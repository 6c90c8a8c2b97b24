package pdf

import (
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
	"golang.org/x/text/unicode/norm"
)

// box is a part of a page, in points, with y growing upwards.
type box struct{ left, right, bottom, top float64 }

func (b box) height() float64 { return b.top - b.bottom }

func (b box) with(o box) box {
	return box{min(b.left, o.left), max(b.right, o.right), min(b.bottom, o.bottom), max(b.top, o.top)}
}

func (b box) sharesColumn(o box) bool { return b.left < o.right && o.left < b.right }

type word struct {
	box
	text string
	// askew is set if the word does not run from left to right.
	askew bool
}

// line is never empty.
type line []word

// lines returns the lines of a page in the order in which the file draws them.
func (d document) lines(index int) ([]line, error) {
	page := requests.Page{ByIndex: &requests.PageByIndex{Document: d.ref, Index: index}}
	loaded, err := d.FPDFText_LoadPage(&requests.FPDFText_LoadPage{Page: page})
	if err != nil {
		return nil, err
	}
	units, err := d.codeUnits(loaded.TextPage)
	if err != nil {
		return nil, err
	}
	var lines []line
	var current line
	for start, end := 0, 0; start < len(units); start = end + 1 {
		for end = start; end < len(units) && !endsWord(units[end]); {
			end++
		}
		hyphen := end < len(units) && isHyphenMark(units[end])
		if end > start {
			w, err := d.locate(loaded.TextPage, start, end-1)
			if err != nil {
				return nil, err
			}
			if w.text = legible(units[start:end]); hyphen {
				w.text += "-"
			}
			current = append(current, w)
		}
		if len(current) > 0 && (end >= len(units)-1 || hyphen || units[end] == '\n') {
			lines, current = append(lines, current), nil
		}
	}
	_, err = d.FPDFText_ClosePage(&requests.FPDFText_ClosePage{TextPage: loaded.TextPage})
	return lines, err
}

// isHyphenMark holds for what PDFium puts for a hyphen and the line end after it.
func isHyphenMark(unit uint16) bool { return unit == 0x02 || unit == 0xFFFE }

func endsWord(unit uint16) bool { return unicode.IsSpace(rune(unit)) || isHyphenMark(unit) }

// codeUnits returns a page's UTF-16, with one unit for each of PDFium's indexes.
func (d document) codeUnits(page references.FPDF_TEXTPAGE) ([]uint16, error) {
	count, err := d.FPDFText_CountChars(&requests.FPDFText_CountChars{TextPage: page})
	if err != nil || count.Count <= 0 {
		return nil, err
	}
	whole, err := d.FPDFText_GetText(&requests.FPDFText_GetText{TextPage: page, Count: count.Count})
	if err != nil {
		return nil, err
	}
	units := utf16.Encode([]rune(whole.Text))
	if len(units) == count.Count {
		return units, nil
	}
	// The text as a whole leaves out some characters, which shifts the indexes.
	units = make([]uint16, count.Count)
	for i := range units {
		char, err := d.FPDFText_GetUnicode(&requests.FPDFText_GetUnicode{TextPage: page, Index: i})
		if err != nil {
			return nil, err
		}
		units[i] = uint16(min(char.Unicode, unicode.ReplacementChar))
	}
	return units, nil
}

// locate asks only for a word's first and last character, as each call is slow.
func (d document) locate(page references.FPDF_TEXTPAGE, first, last int) (word, error) {
	var ends [2]box
	for i, index := range []int{first, last} {
		found, err := d.FPDFText_GetLooseCharBox(&requests.FPDFText_GetLooseCharBox{TextPage: page, Index: index})
		if err != nil {
			return word{}, err
		}
		r := found.Rect
		ends[i] = box{float64(r.Left), float64(r.Right), float64(r.Bottom), float64(r.Top)}
	}
	return word{box: ends[0].with(ends[1]), askew: last > first+1 && ends[1].left <= ends[0].left}, nil
}

// legible spells out ligatures, and puts U+FFFD for what stands for no letter.
func legible(units []uint16) string {
	var text strings.Builder
	for i, r := range utf16.Decode(units) {
		switch {
		case r >= 'ﬀ' && r <= 'ﬆ':
			text.WriteString(norm.NFKC.String(string(r)))
		case r == '\u00ad':
			if i == len(units)-1 {
				text.WriteByte('-')
			}
		case unicode.IsControl(r) || r >= 0xE000 && r <= 0xF8FF:
			text.WriteRune(unicode.ReplacementChar)
		default:
			text.WriteRune(r)
		}
	}
	return norm.NFC.String(text.String())
}
