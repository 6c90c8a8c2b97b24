package extract

import (
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/sluice-operator/sluice/runtime/extract/internal/ooxml"
)

// numberFormats shows numbers and dates as their cells do. Excelize formats only
// what is in a workbook, so each value passes through a cell of an empty one.
type numberFormats struct {
	from1904 bool
	codes    map[int]string // the workbook's own formats, by id
	ofStyle  []int          // the id of each cell style's format
	scratch  *excelize.File // nil until a number has a format
	styles   map[int]int    // in scratch, by the id of their format
}

const scratchSheet, scratchCell = "Sheet1", "A1"

func (n *numberFormats) readStyles(root ooxml.Element) {
	// The first two look different in each country, so they get the form that
	// nobody can misread. Excelize has no code for the rest without a country.
	n.codes = map[int]string{14: "yyyy-mm-dd", 22: "yyyy-mm-dd hh:mm"}
	for _, id := range []int{27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58} {
		n.codes[id] = "yyyy-mm-dd"
	}
	for list := range root.Children() {
		for e := range list.Children() {
			id, _ := strconv.Atoi(e.Attr("numFmtId"))
			switch list.Name {
			case "numFmts":
				n.codes[id] = e.Attr("formatCode")
			case "cellXfs":
				n.ofStyle = append(n.ofStyle, id)
			}
		}
	}
}

// show falls back on the plain number if its format cannot be applied.
func (n *numberFormats) show(stored string, style int) string {
	number, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return stored
	}
	if style >= 0 && style < len(n.ofStyle) {
		const maxCode = 255 // in Excel
		if id := n.ofStyle[style]; id != 0 && n.codes[id] != "General" && len(n.codes[id]) <= maxCode {
			if shown, err := n.apply(number, id); err == nil {
				return shown
			}
		}
	}
	// A sheet stores 17 digits and shows 15, which hides the error of 0.1+0.2.
	return strconv.FormatFloat(number, 'G', 15, 64)
}

func (n *numberFormats) apply(number float64, id int) (_ string, err error) {
	if n.scratch == nil {
		n.scratch, n.styles = excelize.NewFile(), map[int]int{}
		if err := n.scratch.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &n.from1904}); err != nil {
			return "", err
		}
	}
	style, known := n.styles[id]
	if !known {
		format := excelize.Style{NumFmt: id}
		if code := n.codes[id]; code != "" {
			format = excelize.Style{CustomNumFmt: &code}
		}
		if style, err = n.scratch.NewStyle(&format); err != nil {
			return "", err
		}
		n.styles[id] = style
	}
	if err := n.scratch.SetCellFloat(scratchSheet, scratchCell, number, -1, 64); err != nil {
		return "", err
	}
	if err := n.scratch.SetCellStyle(scratchSheet, scratchCell, scratchCell, style); err != nil {
		return "", err
	}
	return n.scratch.GetCellValue(scratchSheet, scratchCell)
}

func (n *numberFormats) close() {
	if n.scratch != nil {
		_ = n.scratch.Close() // It has no files to remove.
	}
}
