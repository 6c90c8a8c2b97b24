package extract

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/sluice-operator/sluice/runtime/extract/internal/ooxml"
)

// workbook streams worksheets itself, and leaves only number formats to
// excelize. Its own reader unpacks the whole file into memory or onto a disk,
// and takes broken XML for the end of a sheet.
type workbook struct {
	shared  []string
	numbers numberFormats
	err     error
}

func (o office) writeWorkbook(root ooxml.Element) error {
	var b workbook
	defer b.numbers.close()
	if err := errors.Join(o.ReadLinked(o.links, "sharedStrings", b.readStrings), o.ReadLinked(o.links, "styles", b.numbers.readStyles)); err != nil {
		return err
	}
	links := ooxml.ByID(o.links)
	for section := range root.Children() {
		if section.Name == "workbookPr" {
			b.numbers.from1904 = section.Attr("date1904") != "" && isOn(section.Attr("date1904"))
		}
		if section.Name != "sheets" {
			continue
		}
		for entry := range section.Children() {
			name := entry.Attr("name")
			if state := entry.Attr("state"); state != "" && state != "visible" {
				continue
			}
			link, ok := links[entry.LinkID()]
			if !ok {
				return fmt.Errorf("the sheet %q is missing: restore the file, or save it again", name)
			}
			if err := o.Read(link.Part, func(root ooxml.Element) { b.writeSheet(o.writer, name, root) }); err != nil {
				return err
			}
			if b.err != nil {
				return fmt.Errorf("the sheet %q is damaged (%w): restore the file, or save it again", name, b.err)
			}
		}
	}
	return nil
}

func (b *workbook) readStrings(root ooxml.Element) {
	for e := range root.Children() {
		if e.Name == "si" {
			b.shared = append(b.shared, cellText(e))
		}
	}
}

func (b *workbook) writeSheet(w *writer, name string, root ooxml.Element) {
	s := sheet{writer: w}
	var cells []cell
	last := 0
	for data := range root.Children() {
		if data.Name != "sheetData" {
			continue
		}
		for row := range data.Children() {
			// An empty row is as a rule left out, and shows only in the numbers.
			number, _ := strconv.Atoi(row.Attr("r"))
			if number > last+1 {
				s.row(nil)
			}
			last = number
			if cells = b.cells(row, cells[:0]); len(cells) > 0 && name != "" {
				w.heading(1, name)
				name = ""
			}
			if s.row(cells); w.err != nil {
				return
			}
		}
	}
	s.flush()
}

func (b *workbook) cells(row ooxml.Element, cells []cell) []cell {
	column := 0
	for e := range row.Children() {
		column++
		if stated, _, err := excelize.CellNameToCoordinates(e.Attr("r")); err == nil {
			column = stated
		}
		if value := strings.TrimSpace(b.value(e)); value != "" {
			cells = append(cells, cell{column - 1, value})
		}
	}
	return cells
}

func (b *workbook) value(c ooxml.Element) string {
	var value string
	for e := range c.Children() {
		switch e.Name {
		case "v":
			value = e.Text()
		case "is":
			return cellText(e)
		}
	}
	if value == "" {
		return ""
	}
	switch c.Attr("t") {
	case "s":
		i, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || i < 0 || i >= len(b.shared) {
			b.err = fmt.Errorf("cell %s refers to a text that is missing", c.Attr("r"))
			return ""
		}
		return b.shared[i]
	case "b":
		return strings.ToUpper(strconv.FormatBool(isOn(value)))
	case "", "n":
		style, _ := strconv.Atoi(c.Attr("s"))
		return b.numbers.show(value, style)
	}
	return unescapeCell(value)
}

// cellText joins the runs of a text, without its phonetic guides.
func cellText(parent ooxml.Element) string {
	var text strings.Builder
	for e := range parent.Children() {
		switch e.Name {
		case "t":
			text.WriteString(unescapeCell(e.Text()))
		case "r":
			text.WriteString(cellText(e))
		}
	}
	return text.String()
}

// unescapeCell reads the _x000D_ by which a sheet spells what XML cannot hold.
func unescapeCell(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	var plain strings.Builder
	for {
		before, after, found := strings.Cut(text, "_x")
		if plain.WriteString(before); !found {
			return normalize(plain.String())
		}
		code, err := strconv.ParseUint(after[:min(4, len(after))], 16, 16)
		if err == nil && len(after) > 4 && after[4] == '_' {
			plain.WriteRune(rune(code))
			text = after[5:]
		} else {
			plain.WriteString("_x")
			text = after
		}
	}
}
