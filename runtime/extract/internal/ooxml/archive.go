// Package ooxml opens the container that DOCX, PPTX and XLSX share: a zip archive
// of XML parts that refer to each other. It reads a part as a stream, within limits.
package ooxml

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"net/url"
	"path"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ErrExpands says that an archive holds more than its limit allows.
var ErrExpands = errors.New("the archive expands past the limit")

// Limits bound the work that an archive can cause.
type Limits struct {
	Bytes uint64 // unpacked
	Depth int    // of XML
}

// Archive is an open file. It is not safe for concurrent use.
type Archive struct {
	canceled func() error
	parts    map[string]*zip.File // by name in lower case
	left     Limits               // less the bytes read, as a part can be referred to many times
}

// Sniff reports whether a file that starts with head looks like an Office file,
// by the name of its first entry, and returns its likeliest extension.
func Sniff(head []byte) (extension string, ok bool) {
	const nameLengthAt, nameAt = 26, 30
	if len(head) < nameAt || !bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return "", false
	}
	first := string(head[nameAt:min(len(head), nameAt+int(binary.LittleEndian.Uint16(head[nameLengthAt:])))])
	switch folder, _, _ := strings.Cut(first, "/"); folder {
	case "[Content_Types].xml", "_rels", "docProps", "customXml", "word", "ppt", "xl":
	default:
		return "", false
	}
	switch {
	case bytes.Contains(head, []byte("ppt/")):
		return ".pptx", true
	case bytes.Contains(head, []byte("xl/")):
		return ".xlsx", true
	}
	return ".docx", true
}

// Open reads an archive's directory. The sizes there can be trusted, because
// archive/zip refuses to read an entry past its stated size.
func Open(ctx context.Context, data []byte, limits Limits) (*Archive, error) {
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the file is cut short, damaged or not an Office file (%w): restore it, or save it again", err)
	}
	a := &Archive{canceled: ctx.Err, parts: make(map[string]*zip.File, len(reader.File)), left: limits}
	for _, f := range reader.File {
		if f.UncompressedSize64 > limits.Bytes {
			return nil, ErrExpands
		}
		limits.Bytes -= f.UncompressedSize64
		a.parts[strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/"))] = f
	}
	return a, nil
}

// Read calls visit with the root element of a part, and checks the rest of it.
func (a *Archive) Read(name string, visit func(root Element)) error {
	err := a.read(name, visit)
	if err == nil || errors.Is(err, ErrExpands) || a.canceled() != nil {
		return err
	}
	return fmt.Errorf("its part %s cannot be read (%w): restore the file, or save it again", name, err)
}

func (a *Archive) read(name string, visit func(Element)) error {
	part := a.parts[strings.ToLower(name)]
	if part == nil {
		return errors.New("it is missing")
	}
	if part.UncompressedSize64 > a.left.Bytes {
		return ErrExpands
	}
	a.left.Bytes -= part.UncompressedSize64
	stream, err := part.Open()
	if err != nil {
		return err
	}
	defer stream.Close()
	// A part is UTF-8, or UTF-16 with a mark, whatever it declares.
	decoder := xml.NewDecoder(transform.NewReader(stream, unicode.BOMOverride(transform.Nop)))
	decoder.CharsetReader = asDecoded
	return (&cursor{decoder: decoder, canceled: a.canceled, maxDepth: a.left.Depth}).document(visit)
}

// Link is a reference from one part to another.
type Link struct {
	ID string
	// Kind is the last word of the relationship's type, such as "styles". It is
	// the same in the strict and the transitional form of the standard.
	Kind string
	Part string
}

// Links returns the references of a part, or for "" those of the archive itself.
func (a *Archive) Links(name string) ([]Link, error) {
	folder, base := path.Split(name)
	listing := folder + "_rels/" + base + ".rels"
	if a.parts[strings.ToLower(listing)] == nil {
		return nil, nil
	}
	var links []Link
	err := a.Read(listing, func(root Element) {
		for e := range root.Children() {
			if e.Attr("TargetMode") == "External" {
				continue
			}
			target := e.Attr("Target")
			if !strings.HasPrefix(target, "/") {
				target = "/" + folder + target
			}
			target = path.Clean(target)[1:]
			if plain, err := url.PathUnescape(target); err == nil && a.parts[strings.ToLower(target)] == nil {
				target = plain
			}
			links = append(links, Link{e.Attr("Id"), path.Base(e.Attr("Type")), target})
		}
	})
	return links, err
}

// ReadLinked reads each of the linked parts of one kind.
func (a *Archive) ReadLinked(links []Link, kind string, visit func(root Element)) error {
	for _, link := range links {
		if link.Kind == kind {
			if err := a.Read(link.Part, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

// ByID indexes links by the ids that a part's elements use.
func ByID(links []Link) map[string]Link {
	index := make(map[string]Link, len(links))
	for _, link := range links {
		index[link.ID] = link
	}
	return index
}
