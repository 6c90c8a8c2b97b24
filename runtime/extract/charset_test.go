package extract_test

import (
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/sluice-operator/sluice/runtime/extract"
)

func TestAStatedEncodingIsRead(t *testing.T) {
	const lock, gate = "Шлюз открыт\n", "水門が開く\n"
	for _, c := range []struct {
		name, text string
		actual     encoding.Encoding
		hint       extract.Hint
	}{
		{"by the source", lock, charmap.KOI8R, extract.Encoding("KOI8-R")},
		{"by the server", gate, japanese.ShiftJIS, extract.MediaType(`text/plain; charset="Shift_JIS"`)},
		{"spelled in ASCII", gate, japanese.ISO2022JP, extract.Encoding("iso-2022-jp")},
		{"an IANA label", "Café\n", charmap.CodePage850, extract.Encoding("IBM850")},
		{"wide", "水門水門", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), extract.Encoding("utf-16be")},
		{"a mark wins", lock, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), extract.Encoding("koi8-r")},
		{"UTF-8 wins", gate, unicode.UTF8, extract.Encoding("shift_jis")},
		{"a server wrongly says Latin-1", lock, unicode.UTF8, extract.MediaType("text/plain; charset=iso-8859-1")},
		{"a server wrongly says UTF-8", "Un café noir\n", charmap.Windows1252, extract.MediaType("text/plain; charset=utf-8")},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantText(t, "notes", string(encode(t, c.actual, c.text)), c.text, c.hint)
		})
	}
}

func TestTextThatIsNotInItsStatedEncodingFails(t *testing.T) {
	for _, name := range []string{"utf-8", "shift_jis"} {
		_, err := read(t, "a.txt", "one\ncaf\xe9 noir", extract.Encoding(name))
		wantError(t, err, "line 2", name)
	}
	_, err := read(t, "a.txt", string(encode(t, charmap.KOI8R, russian)), extract.MediaType("text/plain; charset=iso-8859-1"))
	wantError(t, err, "another encoding")
}

func TestCheckEncoding(t *testing.T) {
	for _, name := range []string{"", "UTF-8", "latin1", "cp1251", "gb18030", "utf-32be"} {
		if err := extract.CheckEncoding(name); err != nil {
			t.Error(err)
		}
	}
	for _, name := range []string{"klingon", "utf-7", "iso-2022-kr"} {
		wantError(t, extract.CheckEncoding(name), name, "use a label")
	}
}
