package ooxml

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
)

// cursor is a position in a part. After its first error every element seems to end.
type cursor struct {
	decoder         *xml.Decoder
	canceled        func() error
	depth, maxDepth int
	tokens          int
	err             error
}

func asDecoded(_ string, input io.Reader) (io.Reader, error) { return input, nil }

func (c *cursor) document(visit func(Element)) error {
	found := false
	// Reading on to the end has archive/zip compare its checksum.
	for root := range (Element{cursor: c}).Children() {
		found = true
		visit(root)
	}
	switch {
	case !errors.Is(c.err, io.EOF):
		return c.err
	case !found:
		return errors.New("it holds no XML")
	}
	return nil
}

func (c *cursor) next() xml.Token {
	const checkEvery = 1 << 10
	if c.tokens++; c.tokens%checkEvery == 0 {
		if c.err = c.canceled(); c.err != nil {
			return nil
		}
	}
	var token xml.Token
	switch token, c.err = c.decoder.Token(); token.(type) {
	case xml.StartElement:
		if c.depth++; c.depth > c.maxDepth {
			c.err = fmt.Errorf("the markup is nested over %d deep", c.maxDepth)
			return nil
		}
	case xml.EndElement:
		c.depth--
	}
	return token
}

// Element is an element that the stream has just entered. What it holds can be
// read once, and only until its parent's loop moves on.
type Element struct {
	// Name is without its namespace.
	Name   string
	attrs  []xml.Attr
	depth  int
	cursor *cursor
}

func (e Element) open() bool { return e.cursor.err == nil && e.cursor.depth >= e.depth }

// Children yields the elements directly inside e, and skips what the loop leaves unread.
func (e Element) Children() iter.Seq[Element] {
	return func(yield func(Element) bool) {
		for c := e.cursor; e.open(); {
			start, ok := c.next().(xml.StartElement)
			if ok && c.depth == e.depth+1 && !yield(Element{start.Name.Local, start.Attr, c.depth, c}) {
				return
			}
		}
	}
}

// Text returns all the text inside e.
func (e Element) Text() string {
	var text strings.Builder
	for e.open() {
		if data, ok := e.cursor.next().(xml.CharData); ok {
			text.Write(data)
		}
	}
	return text.String()
}

// Attr returns the value of an attribute of any namespace, or "".
func (e Element) Attr(name string) string {
	for _, a := range e.attrs {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// LinkID returns the id of the [Link] that e refers to. An element may have an
// id of its own as well, which has no namespace.
func (e Element) LinkID() string {
	for _, a := range e.attrs {
		if a.Name.Local == "id" && a.Name.Space != "" {
			return a.Value
		}
	}
	return ""
}
