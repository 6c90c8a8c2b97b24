package extract

import (
	"strconv"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// flow writes the elements of a page as headings, paragraphs, lists and tables.
type flow struct {
	*writer
	page   *page
	inline strings.Builder // the paragraph so far, with "\n" only for a br
	depth  int             // of lists
	marker string          // of the item whose first paragraph is to come
	listed bool            // the last thing written was in this list
}

func (f *flow) children(parent *html.Node) {
	for n := range parent.ChildNodes() {
		f.node(n)
	}
}

func (f *flow) node(n *html.Node) {
	if n.Type == html.TextNode {
		f.inline.WriteString(strings.ReplaceAll(n.Data, "\n", " "))
	}
	if n.Type != html.ElementNode || f.page.omits(n) {
		return
	}
	if !isBlock(n) {
		f.inline.WriteString(standIn(n))
		f.children(n)
		return
	}
	f.endParagraph()
	switch level := headingLevel(n); {
	case level > 0:
		f.heading(level, f.textOf(n))
	case n.DataAtom == atom.Pre:
		if code := strings.Trim(f.textOf(n), "\n"); strings.TrimSpace(code) != "" {
			f.block("```\n" + code + "\n```")
		}
	case n.DataAtom == atom.Ul, n.DataAtom == atom.Ol:
		f.list(n)
	case n.DataAtom == atom.Table && !f.page.layouts[n] && attribute(n, "role") != "presentation":
		f.table(n)
	default:
		f.children(n)
		f.endParagraph()
	}
}

func (f *flow) endParagraph() {
	var text strings.Builder
	for line := range strings.Lines(f.inline.String()) {
		if line = oneLine(line); line == "" {
			continue
		}
		if f.marker != "" {
			text.WriteString(listIndent(f.depth-1) + f.marker)
		} else {
			text.WriteString(listIndent(f.depth))
		}
		text.WriteString(line)
		text.WriteByte('\n')
		f.marker = ""
	}
	if f.inline.Reset(); text.Len() == 0 {
		return
	}
	if f.listed {
		f.line(text.String())
	} else {
		f.paragraph(text.String())
	}
	f.listed = f.depth > 0
}

func (f *flow) list(list *html.Node) {
	number, err := strconv.Atoi(attribute(list, "start"))
	if err != nil {
		number = 1
	}
	f.depth++
	for n := range list.ChildNodes() {
		if n.DataAtom == atom.Li {
			f.endParagraph()
			if f.marker = "- "; list.DataAtom == atom.Ol {
				f.marker = strconv.Itoa(number) + ". "
			}
			number++
		}
		f.node(n)
	}
	f.endParagraph()
	f.depth--
	f.marker, f.listed = "", f.listed && f.depth > 0
}

func (f *flow) table(table *html.Node) {
	var text strings.Builder
	var taken []int // for each column, how many more rows a cell from above covers
	for group := range table.ChildNodes() {
		if group.DataAtom == atom.Caption {
			text.WriteString(oneLine(f.textOf(group)) + "\n")
		}
		for row := range group.ChildNodes() {
			if row.DataAtom == atom.Tr && !f.page.omits(row) && f.room(text.Len()) == nil {
				text.WriteString(tableRow(f.cells(row, &taken)))
			}
		}
	}
	f.block(text.String())
}

// cells pads for the cells that span rows or columns, so that each value stays
// under its header.
func (f *flow) cells(row *html.Node, taken *[]int) []string {
	const maxSpanned = 64 // columns; padding beyond them helps no reader
	var cells []string
	for n := range row.ChildNodes() {
		if n.DataAtom != atom.Td && n.DataAtom != atom.Th || f.page.omits(n) {
			continue
		}
		for len(cells) < len(*taken) && (*taken)[len(cells)] > 0 {
			cells = append(cells, "")
		}
		first := len(cells)
		cells = append(cells, f.textOf(n))
		columns, _ := strconv.Atoi(attribute(n, "colspan"))
		rows, _ := strconv.Atoi(attribute(n, "rowspan"))
		for len(cells)-first < columns && len(cells) < maxSpanned {
			cells = append(cells, "")
		}
		for i := first; i < min(len(cells), maxSpanned); i++ {
			for len(*taken) <= i {
				*taken = append(*taken, 0)
			}
			(*taken)[i] = rows
		}
	}
	for i, rows := range *taken {
		(*taken)[i] = max(rows, 1) - 1
	}
	return cells
}

// textOf returns the text inside an element, with its white space as written.
func (f *flow) textOf(n *html.Node) string {
	var text strings.Builder
	f.gather(&text, n)
	return text.String()
}

func (f *flow) gather(text *strings.Builder, parent *html.Node) {
	for n := range parent.ChildNodes() {
		switch {
		case n.Type == html.TextNode:
			text.WriteString(n.Data)
		case n.Type != html.ElementNode || f.page.omits(n):
		case isBlock(n):
			endLine(text)
			f.gather(text, n)
			endLine(text)
		default:
			text.WriteString(standIn(n))
			f.gather(text, n)
		}
	}
}

func endLine(text *strings.Builder) {
	if !strings.HasSuffix(text.String(), "\n") {
		text.WriteByte('\n')
	}
}

// standIn returns the text of an element that holds none.
func standIn(n *html.Node) string {
	if n.DataAtom == atom.Br {
		return "\n"
	}
	if n.DataAtom == atom.Img {
		return " " + oneLine(attribute(n, "alt")) + " "
	}
	return ""
}

func isBlock(n *html.Node) bool {
	switch n.DataAtom {
	case atom.Address, atom.Article, atom.Aside, atom.Blockquote, atom.Caption, atom.Center, atom.Dd, atom.Details, atom.Div,
		atom.Dl, atom.Dt, atom.Fieldset, atom.Figcaption, atom.Figure, atom.Footer, atom.Form, atom.Header, atom.Hr, atom.Legend,
		atom.Li, atom.Main, atom.Ol, atom.P, atom.Pre, atom.Section, atom.Summary, atom.Table, atom.Td, atom.Th, atom.Tr, atom.Ul:
		return true
	}
	return headingLevel(n) > 0
}
