package extract

import (
	"context"
	"fmt"
	"strings"
)

var errExpands = fmt.Errorf("it expands to over %d MiB, which is the limit: split it or exclude it", maxExpansion>>20)

// writer puts content together for the formats whose text is not their bytes.
// After its first error it takes nothing more.
type writer struct {
	canceled func() error
	content  Content
	// The text is held in pieces, so that growing leaves no large garbage.
	pieces []string
	last   strings.Builder
	length int
	err    error
}

func newWriter(ctx context.Context) *writer { return &writer{canceled: ctx.Err} }

func (w *writer) write(s string) {
	const pieceSize = 64 << 10
	if w.room(len(s)) != nil {
		return
	}
	if w.last.Len()+len(s) > pieceSize {
		w.pieces = append(w.pieces, w.last.String())
		w.last.Reset()
		w.last.Grow(max(pieceSize, len(s)))
		w.err = w.canceled()
	}
	w.last.WriteString(s)
	w.length += len(s)
}

// line adds text directly under what came before. Blank text adds nothing, here
// and in the methods below.
func (w *writer) line(text string) { w.add(text, "") }

// paragraph adds text after a blank line.
func (w *writer) paragraph(text string) { w.add(text, "\n") }

func (w *writer) add(text, gap string) (Span, bool) {
	text = strings.Trim(normalize(strings.ToValidUTF8(text, "")), "\n")
	if strings.TrimSpace(text) == "" {
		return Span{}, false
	}
	if w.length > 0 {
		w.write(gap)
	}
	start := w.length
	w.write(text)
	w.write("\n")
	return Span{start, w.length}, w.err == nil
}

// block adds a paragraph that should not be cut.
func (w *writer) block(text string) {
	if span, ok := w.add(text, "\n"); ok {
		w.content.Blocks = append(w.content.Blocks, span)
	}
}

// heading marks a title as Markdown does, so that it shows in a chunk's text.
func (w *writer) heading(level int, title string) {
	if title = oneLine(title); title == "" {
		return
	}
	if span, ok := w.add(strings.Repeat("#", min(level, 6))+" "+title, "\n"); ok {
		w.content.Headings = append(w.content.Headings, Heading{span, level, title})
	}
}

func (w *writer) page() { w.content.Pages = append(w.content.Pages, w.length) }

// room returns an error, and stops the writer, if size more bytes would be too many.
func (w *writer) room(size int) error {
	if w.err == nil && w.length+size > maxExpansion {
		w.err = errExpands
	}
	return w.err
}

func (w *writer) finish() (Content, error) {
	if w.err != nil {
		return Content{}, w.err
	}
	w.content.Text = strings.Join(append(w.pieces, w.last.String()), "")
	return w.content, nil
}

// oneLine puts one space for each run of white space, and none at the ends.
func oneLine(text string) string {
	var line strings.Builder
	for word := range strings.FieldsSeq(normalize(strings.ToValidUTF8(text, ""))) {
		if line.Len() > 0 {
			line.WriteByte(' ')
		}
		line.WriteString(word)
	}
	return line.String()
}

// tableRow writes a row of a table in a page or a document, or "" for an empty one.
func tableRow(cells []string) string {
	filled := false
	for i, cell := range cells {
		cells[i] = oneLine(cell)
		filled = filled || cells[i] != ""
	}
	if !filled {
		return ""
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}

// listIndent stops growing, or a deep list would be mostly spaces.
func listIndent(depth int) string { return strings.Repeat("  ", min(max(depth, 0), 8)) }
