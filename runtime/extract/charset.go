package extract

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

// charset is an encoding that someone has named. With neither wide nor legacy
// set it is UTF-8.
type charset struct {
	name   string
	wide   *wideEncoding
	legacy encoding.Encoding
}

// CheckEncoding returns an error unless name is "" or can be given to [Encoding].
func CheckEncoding(name string) error {
	if name == "" {
		return nil
	}
	_, err := findCharset(name)
	return err
}

func findCharset(name string) (charset, error) {
	label := strings.ToLower(strings.TrimSpace(name))
	switch label {
	case "utf-32", "utf-32le":
		return charset{name: name, wide: &utf32LE}, nil
	case "utf-32be":
		return charset{name: name, wide: &utf32BE}, nil
	}
	e, err := htmlindex.Get(label)
	if err != nil {
		e, _ = ianaindex.IANA.Encoding(label) // It is nil for a name that is unknown or has no decoder.
	}
	switch e {
	case nil, encoding.Replacement:
		return charset{}, fmt.Errorf("%q is not an encoding that Sluice reads: use a label such as "+
			"utf-8, windows-1251, iso-8859-2, shift_jis or gbk", name)
	case unicode.UTF8:
		return charset{name: name}, nil
	}
	switch canonical, _ := htmlindex.Name(e); canonical {
	case "utf-16le":
		return charset{name: name, wide: &utf16LE}, nil
	case "utf-16be":
		return charset{name: name, wide: &utf16BE}, nil
	}
	return charset{name: name, legacy: e}, nil
}

// text decodes a file by the first of these that applies: the Unicode that it
// plainly is, the source's encoding, the server's charset, the charset that the
// file declares, and the guess of [Decode]. Only the source's is binding.
func (f file) text(declared string) (string, error) {
	if f.encoding != "" {
		c, err := findCharset(f.encoding)
		if err != nil {
			return "", err
		}
		return c.decode(f.data)
	}
	// Many servers call every file Latin-1, so that says nothing.
	if c, err := findCharset(f.charset); err == nil && c.legacy != charmap.Windows1252 {
		if text, err := c.decode(f.data); err == nil {
			return text, nil
		}
	}
	// A declaration that could be read as ASCII is wrong to name a wide encoding.
	if c, err := findCharset(declared); err == nil && c.legacy != nil {
		return c.decode(f.data)
	}
	return Decode(f.data)
}

func (c charset) decode(data []byte) (string, error) {
	if c.overruledBy(data) {
		return Decode(data)
	}
	text, err := c.transcode(data)
	if err != nil {
		return "", err
	}
	if isBinary(text[:min(len(text), HeadSize)]) {
		return "", errBinary
	}
	return normalize(text), nil
}

// overruledBy reports whether data is Unicode beyond doubt. A folder of old
// files gains new ones, and a converted page keeps its old declaration.
func (c charset) overruledBy(data []byte) bool {
	if _, wide := detectWide(data[:min(len(data), HeadSize)]); wide || bytes.HasPrefix(data, []byte(byteOrderMark)) {
		return true
	}
	if !utf8.Valid(data) || c.legacy == japanese.ISO2022JP && bytes.Contains(data, []byte("\x1b$")) {
		return false
	}
	if c.wide != nil {
		return bytes.IndexByte(data, 0) < 0 && !isBinary(data)
	}
	// A few Chinese or Korean characters can be valid UTF-8 by chance.
	const beyondChance = 4
	_, singleByte := c.legacy.(*charmap.Charmap)
	return singleByte || len(data)-utf8.RuneCount(data) >= beyondChance
}

func (c charset) transcode(data []byte) (string, error) {
	if c.wide != nil {
		return c.wide.decode(data)
	}
	var broken int
	if c.legacy == nil {
		broken = firstInvalid(data)
	} else {
		var err error
		if data, err = c.legacy.NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("decoding the text as %s: %w", c.name, err)
		}
		if broken = bytes.Index(data, []byte("\uFFFD")); broken < 0 {
			broken = len(data)
		}
	}
	switch {
	case broken == len(data):
		return string(data), nil
	case isBinary(data):
		return "", errBinary
	}
	return "", encodingError{fmt.Errorf("line %d: the text is not in %s, its stated encoding: "+
		"state the right one, or save the file as UTF-8", lineAfter(string(data[:broken])), c.name)}
}
