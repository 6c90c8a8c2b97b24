package extract

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-operator/sluice/runtime/extract/internal/ooxml"
)

// slide gathers the text of a slide, whose title may be any of its shapes.
type slide struct {
	title    string
	passages []passage
	pictures bool
}

func (o office) writePresentation(root ooxml.Element) error {
	links := ooxml.ByID(o.links)
	pictures := false
	for list := range root.Children() {
		if list.Name != "sldIdLst" {
			continue
		}
		for entry := range list.Children() {
			o.page()
			link, ok := links[entry.LinkID()]
			if !ok {
				return fmt.Errorf("slide %d is missing: restore the file, or save it again", len(o.content.Pages))
			}
			s, err := o.readSlide(link.Part)
			if err != nil {
				return err
			}
			o.writeSlide(s)
			pictures = pictures || s.pictures
		}
	}
	if o.length == 0 && pictures {
		return errors.New("the slides hold only pictures: run text recognition (OCR) on them, or exclude the file")
	}
	return nil
}

func (o office) readSlide(part string) (slide, error) {
	var s, notes slide
	shown := true
	err := o.Read(part, func(root ooxml.Element) {
		if shown = isOn(root.Attr("show")); shown {
			s.shapes(root)
		}
	})
	if err != nil || !shown {
		return s, err
	}
	links, err := o.Links(part)
	if err != nil {
		return s, err
	}
	err = errors.Join(o.ReadLinked(links, "diagramData", s.shapes), o.ReadLinked(links, "notesSlide", notes.shapes))
	if len(notes.passages) > 0 {
		notes.passages[0].text = "Notes: " + notes.passages[0].text
	}
	s.passages = append(s.passages, notes.passages...)
	return s, err
}

func (o office) writeSlide(s slide) {
	// Without a heading of its own, a slide would seem to belong to the one before.
	if s.title == "" && len(s.passages) > 0 {
		s.title = "Slide " + strconv.Itoa(len(o.content.Pages))
	}
	o.heading(1, s.title)
	for _, p := range s.passages {
		if p.table {
			o.block(p.text)
		} else {
			o.paragraph(p.text)
		}
	}
}

func (s *slide) shapes(parent ooxml.Element) {
	for e := range parent.Children() {
		switch e.Name {
		case "sp", "pt": // a shape, or a node of a diagram
			s.shape(e)
		case "tbl":
			s.table(e)
		case "pic":
			s.pictures = true
		case "Fallback":
		default:
			s.shapes(e)
		}
	}
}

func (s *slide) shape(shape ooxml.Element) {
	var kind, text string
	for e := range shape.Children() {
		switch e.Name {
		case "nvSpPr":
			kind = placeholder(e)
		case "txBody", "t":
			text = drawnText(e)
		}
	}
	switch {
	case text == "", slices.Contains([]string{"sldNum", "dt", "ftr", "hdr", "sldImg"}, kind):
	case s.title == "" && (kind == "title" || kind == "ctrTitle"):
		s.title = text
	default:
		s.passages = append(s.passages, passage{text: text})
	}
}

// placeholder returns the kind of the layout's box that a shape fills, if any.
func placeholder(parent ooxml.Element) string {
	for e := range parent.Children() {
		if e.Name == "ph" {
			return e.Attr("type")
		}
		if kind := placeholder(e); kind != "" {
			return kind
		}
	}
	return ""
}

func (s *slide) table(table ooxml.Element) {
	var text strings.Builder
	for row := range table.Children() {
		var cells []string
		for e := range row.Children() {
			if e.Name == "tc" {
				cells = append(cells, drawnText(e))
			}
		}
		text.WriteString(tableRow(cells))
	}
	if text.Len() > 0 {
		s.passages = append(s.passages, passage{text: text.String(), table: true})
	}
}

// drawnText returns the paragraphs inside an element, one to a line.
func drawnText(body ooxml.Element) string {
	var text strings.Builder
	var walk func(ooxml.Element)
	walk = func(parent ooxml.Element) {
		for e := range parent.Children() {
			switch e.Name {
			case "t":
				text.WriteString(e.Text())
			case "p", "br":
				endLine(&text)
				walk(e)
			case "Fallback":
			default:
				walk(e)
			}
		}
	}
	walk(body)
	return strings.TrimSpace(text.String())
}
