package extract

import (
	"strconv"
	"strings"

	"github.com/sluice-operator/sluice/runtime/extract/internal/ooxml"
)

// role is what a paragraph is for.
type role struct {
	level  int // of a heading, else 0
	listed bool
	indent int // of a list item
}

// wordStyle holds the properties of a style or of one paragraph.
type wordStyle struct {
	role
	basedOn             string
	setsLevel, setsList bool
	markDeleted         bool
}

func (r *wordReader) readStyles(root ooxml.Element) {
	for definition := range root.Children() {
		var style wordStyle
		var name, basedOn string
		for e := range definition.Children() {
			switch e.Name {
			case "name":
				name = strings.ToLower(e.Attr("val"))
			case "basedOn":
				basedOn = e.Attr("val")
			case "pPr":
				style = readParagraphStyle(e)
			}
		}
		style.basedOn = basedOn
		// Word translates the ids of its own styles, but not their names.
		if number, ok := strings.CutPrefix(name, "heading "); ok && len(number) == 1 {
			style.level, _ = strconv.Atoi(number)
			style.setsLevel = true
		} else if name == "title" {
			style.level, style.setsLevel = 1, true
		}
		if id := definition.Attr("styleId"); id != "" {
			r.styles[id] = style
		}
	}
}

func readParagraphStyle(properties ooxml.Element) wordStyle {
	const bodyText = 9 // the outline level of what is not a heading
	var style wordStyle
	for e := range properties.Children() {
		switch e.Name {
		case "pStyle":
			style.basedOn = e.Attr("val")
		case "outlineLvl":
			style.setsLevel = true
			if level, err := strconv.Atoi(e.Attr("val")); err == nil && level >= 0 && level < bodyText {
				style.level = level + 1
			}
		case "numPr":
			for e := range e.Children() {
				switch e.Name {
				case "ilvl":
					style.indent, _ = strconv.Atoi(e.Attr("val"))
				case "numId":
					style.listed, style.setsList = e.Attr("val") != "0", true
				}
			}
		case "rPr":
			style.markDeleted = holds(e, "del", "moveFrom")
		}
	}
	return style
}

// resolve fills in what a paragraph inherits.
func (r *wordReader) resolve(style wordStyle) role {
	const maxAncestors = 16 // Styles may be based on each other in a ring.
	for range maxAncestors {
		parent, ok := r.styles[style.basedOn]
		if !ok {
			break
		}
		if !style.setsLevel {
			style.level, style.setsLevel = parent.level, parent.setsLevel
		}
		if !style.setsList {
			style.listed, style.setsList, style.indent = parent.listed, parent.setsList, max(style.indent, parent.indent)
		}
		style.basedOn = parent.basedOn
	}
	return style.role
}
