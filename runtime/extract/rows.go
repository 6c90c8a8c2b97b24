package extract

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// headerWindow is how many of a sheet's first rows decide which is its header.
const headerWindow = 32

// cell is a value that is not blank. A row holds only those, since a sheet may
// have two cells with thousands of columns between them.
type cell struct {
	column int // from 0
	value  string
}

// sheet writes the rows of a CSV file or a worksheet as "header: value" lines.
type sheet struct {
	*writer
	early   []earlyRow     // held back until the header is known
	headers map[int]string // by column; nil until then
	text    []byte
}

type earlyRow struct {
	cells    []cell
	setApart bool // by an empty row under it
}

// row takes the next row, which the caller may use again.
func (s *sheet) row(cells []cell) {
	switch {
	case s.headers != nil:
		s.record(cells)
	case len(cells) > 0:
		if s.early = append(s.early, earlyRow{cells: slices.Clone(cells)}); len(s.early) == headerWindow {
			s.flush()
		}
	case len(s.early) > 0:
		s.early[len(s.early)-1].setApart = true
	}
}

// flush writes the rows that are held back. It must follow the last row.
func (s *sheet) flush() {
	rows := s.early
	if len(rows) == 0 {
		return
	}
	s.early, s.headers = nil, map[int]string{}
	titles := countTitles(rows)
	for _, title := range rows[:titles] {
		s.paragraph(s.join(title.cells))
	}
	switch rows = rows[titles:]; {
	case len(rows) == 1 && titles < headerWindow-1:
		s.paragraph(s.join(rows[0].cells))
		return
	case slices.ContainsFunc(rows[0].cells, hasLetters):
		for _, c := range rows[0].cells {
			s.headers[c.column] = strings.ReplaceAll(c.value, "\n", " ")
		}
		rows = rows[1:]
	}
	for _, r := range rows {
		s.record(r.cells)
	}
}

// countTitles counts the rows above the header, which are narrower than the table.
func countTitles(rows []earlyRow) int {
	widths := make([]int, len(rows))
	for i, r := range rows {
		widths[i] = len(r.cells)
	}
	slices.Sort(widths)
	usual := widths[len(widths)/2]
	for i, r := range rows[:len(rows)-1] {
		width := len(r.cells)
		switch {
		case width*2 < usual, r.setApart && width < usual:
		// Cells that are spread over a full row of words name groups of columns.
		case width*2 == usual && hasGaps(r.cells) && isFullHeader(rows[i+1].cells, usual):
		// A lone cell over the second of two columns is a header that leaves the first unnamed.
		case width == 1 && usual == 2 && r.cells[0].column <= rows[i+1].cells[0].column:
		// Most rows of a sparse table have one cell too, but a title is near the top.
		case width == 1 && usual == 1 && i < 3 && widths[len(widths)-2] > 1:
		default:
			return i
		}
	}
	return len(rows) - 1
}

func (s *sheet) record(cells []cell) {
	s.text = s.text[:0]
	for _, c := range cells {
		if header := s.headers[c.column]; header != "" {
			s.text = append(s.text, header...)
		} else {
			s.text = strconv.AppendInt(append(s.text, "column "...), int64(c.column+1), 10)
		}
		s.text = append(append(append(s.text, ": "...), c.value...), '\n')
		if s.room(len(s.text)) != nil {
			return
		}
	}
	s.block(string(s.text))
}

func hasGaps(cells []cell) bool { return cells[len(cells)-1].column-cells[0].column >= len(cells) }

func isFullHeader(cells []cell, width int) bool {
	return len(cells) >= width && !slices.ContainsFunc(cells, func(c cell) bool { return !hasLetters(c) })
}

func hasLetters(c cell) bool { return strings.ContainsFunc(c.value, unicode.IsLetter) }

// join measures first, as every cell of a row may be the same long shared string.
func (s *sheet) join(cells []cell) string {
	values, size := make([]string, len(cells)), 0
	for i, c := range cells {
		values[i], size = c.value, size+len(c.value)
	}
	if s.room(size) != nil {
		return ""
	}
	return strings.Join(values, " | ")
}
