package extract

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-operator/sluice/runtime/extract/internal/ooxml"
)

// passage is a paragraph or a table of a Word document.
type passage struct {
	text string
	role
	table bool
	// columns is how many the cell around it spans. A passage that says so has no text.
	columns int
}

// wordReader reads a document as if its tracked changes were accepted.
type wordReader struct {
	styles map[string]wordStyle
	notes  map[string]string // by the name of the referring element and the id; taken out once cited
	cited  int
	// after holds the notes and text boxes that follow the passage being read.
	after []passage
}

func (o office) writeDocument(root ooxml.Element) error {
	r := wordReader{styles: map[string]wordStyle{}}
	notes := map[string]string{}
	err := errors.Join(
		o.ReadLinked(o.links, "styles", r.readStyles),
		o.ReadLinked(o.links, "footnotes", func(e ooxml.Element) { r.readNotes(e, notes) }),
		o.ReadLinked(o.links, "endnotes", func(e ooxml.Element) { r.readNotes(e, notes) }),
	)
	if err != nil {
		return err
	}
	r.notes, r.after = notes, nil
	inList := false
	write := func(p passage) {
		item := listIndent(p.indent) + "- " + p.text
		switch {
		case p.text == "":
			return
		case p.table:
			o.block(p.text)
		case p.level > 0:
			o.heading(p.level, p.text)
		case p.listed && inList:
			o.line(item)
		case p.listed:
			o.paragraph(item)
		default:
			o.paragraph(p.text)
		}
		inList = p.listed && p.level == 0
	}
	r.passages(root, func(p passage) {
		write(p)
		for _, p := range r.after {
			write(p)
		}
		r.after = r.after[:0]
	})
	if o.length == 0 && slices.ContainsFunc(o.links, func(l ooxml.Link) bool { return l.Kind == "image" }) {
		return errors.New("the document holds only pictures: run text recognition (OCR) on it, or exclude it")
	}
	return nil
}

func (r *wordReader) readNotes(root ooxml.Element, notes map[string]string) {
	for note := range root.Children() {
		notes[note.Name+"Reference"+note.Attr("id")] = r.flat(note)
	}
}

// flat returns all that a note holds as one line.
func (r *wordReader) flat(e ooxml.Element) string {
	var text strings.Builder
	r.passages(e, func(p passage) { text.WriteString(p.text + " ") })
	return oneLine(text.String())
}

// passages emits the paragraphs and tables in parent, whatever wraps them.
func (r *wordReader) passages(parent ooxml.Element, emit func(passage)) {
	var text strings.Builder
	for e := range parent.Children() {
		switch e.Name {
		case "p":
			// A paragraph whose mark is deleted runs on into the next.
			if role, runsOn := r.paragraph(e, &text); !runsOn {
				emit(passage{text: strings.TrimSpace(text.String()), role: role})
				text.Reset()
			}
		case "tbl":
			var rows strings.Builder
			r.rows(e, &rows)
			emit(passage{text: rows.String(), table: true})
		case "gridSpan":
			columns, _ := strconv.Atoi(e.Attr("val"))
			emit(passage{columns: columns})
		case "del", "moveFrom", "Fallback", "tcPrChange":
		default:
			r.passages(e, emit)
		}
	}
	if text.Len() > 0 {
		emit(passage{text: strings.TrimSpace(text.String())})
	}
}

func (r *wordReader) paragraph(p ooxml.Element, text *strings.Builder) (role role, runsOn bool) {
	for e := range p.Children() {
		if e.Name != "pPr" {
			r.inline(e, text)
			continue
		}
		style := readParagraphStyle(e)
		role, runsOn = r.resolve(style), style.markDeleted
	}
	return role, runsOn
}

func (r *wordReader) inline(e ooxml.Element, text *strings.Builder) {
	switch e.Name {
	case "t":
		text.WriteString(strings.ReplaceAll(e.Text(), "\u00ad", ""))
	case "tab", "ptab":
		text.WriteByte('\t')
	case "br", "cr":
		text.WriteByte('\n')
	case "noBreakHyphen":
		text.WriteByte('-')
	case "footnoteReference", "endnoteReference":
		key := e.Name + e.Attr("id")
		if note := r.notes[key]; note != "" {
			delete(r.notes, key)
			r.cited++
			fmt.Fprintf(text, "[^%d]", r.cited)
			r.after = append(r.after, passage{text: fmt.Sprintf("[^%d]: %s", r.cited, note)})
		}
	case "txbxContent":
		r.passages(e, func(p passage) { r.after = append(r.after, p) })
	// Fallback repeats a drawing for older programs, and rt is a word's pronunciation.
	case "del", "moveFrom", "Fallback", "rt":
	default:
		for child := range e.Children() {
			if child.Name == "rPr" && holds(child, "vanish") {
				return
			}
			if child.Name != "rPr" {
				r.inline(child, text)
			}
		}
	}
}

func (r *wordReader) rows(parent ooxml.Element, text *strings.Builder) {
	for e := range parent.Children() {
		if e.Name == "tr" {
			if cells, deleted := r.cells(e, nil); !deleted {
				text.WriteString(tableRow(cells))
			}
		} else {
			r.rows(e, text)
		}
	}
}

func (r *wordReader) cells(row ooxml.Element, cells []string) (_ []string, deleted bool) {
	for e := range row.Children() {
		switch e.Name {
		case "trPr":
			if holds(e, "del") {
				return nil, true
			}
		case "tc":
			cells = append(cells, r.cell(e)...)
		default:
			cells, _ = r.cells(e, cells)
		}
	}
	return cells, false
}

// cell returns a cell's text, and an empty one for each further column it spans.
func (r *wordReader) cell(e ooxml.Element) []string {
	const maxColumns = 63 // in Word
	var text strings.Builder
	columns := 1
	r.passages(e, func(p passage) {
		text.WriteString(p.text + " ")
		columns = max(columns, min(p.columns, maxColumns))
	})
	cells := make([]string, columns)
	cells[0] = text.String()
	return cells
}

// holds reports whether one of the named properties is on.
func holds(properties ooxml.Element, names ...string) bool {
	for e := range properties.Children() {
		if slices.Contains(names, e.Name) && isOn(e.Attr("val")) {
			return true
		}
	}
	return false
}
