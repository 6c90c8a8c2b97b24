package extract_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sluice-operator/sluice/runtime/extract"
)

const (
	russian = "Шлюз открывают утром, когда вода поднимается.\n"
	chinese = "水闸在早上打开，船只依次通过。\n下午关闭。\n"
	nihongo = "水門は朝に開きます。ボートは順番に通ります。\n"
)

var westernTexts = []string{
	"café",
	"The gate’s “open” sign — €5, ½ price…\n",
	"L’écluse est «\u00a0fermée à clé\u00a0», dit l’éclusière.\n",
	"Die Schleuse ist zu „groß“ für Kähne.\n",
	"¿Cuándo abre? Mañana, según el capitán.\n",
	"A operação da eclusa não é difícil.\n",
	"Sulku jää auki, ja päällikkö odottaa.\n",
}

func encode(t testing.TB, e encoding.Encoding, text string) []byte {
	t.Helper()
	data, err := e.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func noise(seed byte, length int) []byte {
	source := rand.New(rand.NewChaCha8([32]byte{seed}))
	data := make([]byte, length)
	for i := range data {
		data[i] = byte(source.Uint32())
	}
	return data
}

func wantDecoded(t *testing.T, data []byte, want string) {
	t.Helper()
	if got, err := extract.Decode(data); err != nil || got != want {
		t.Errorf("Decode(%.60q) = %.60q, %v; want %.60q", data, got, err, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func TestEveryUnicodeEncodingGivesTheSameText(t *testing.T) {
	texts := append([]string{"hi\n", russian, chinese, nihongo, "जल द्वार सुबह खुलता है\n", "Boats 🚣 pass.\n",
		strings.Repeat("水🚣\n", extract.HeadSize)}, westernTexts...)
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":              unicode.UTF8,
		"UTF-8 with mark":    unicode.UTF8BOM,
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE with mark": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		t.Run(name, func(t *testing.T) {
			for _, text := range texts {
				for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
					wantDecoded(t, encode(t, e, strings.ReplaceAll(text, "\n", lineEnd)), text)
				}
			}
		})
	}
}

func TestWindows1252IsRead(t *testing.T) {
	for _, text := range westernTexts {
		wantDecoded(t, encode(t, charmap.Windows1252, text), text)
	}
}

func TestStrayNULsAreRemoved(t *testing.T) {
	for data, want := range map[string]string{
		"a\x00b":                               "ab",
		"hello \x00world\n\x00":                "hello world\n",
		"one\x00two\x00six\x00ten\x00":         "onetwosixten",
		"caf\xe9 \x00open\n\x00":               "café open\n",
		"水闸\n\x00":                             "水闸\n",
		"log\n" + strings.Repeat("\x00", 4096): "log\n",
	} {
		wantDecoded(t, []byte(data), want)
	}
}

func TestOtherEncodingsAreRefusedByLine(t *testing.T) {
	for name, c := range map[string]struct {
		encoding encoding.Encoding
		text     string
	}{
		"Shift-JIS":          {japanese.ShiftJIS, nihongo},
		"Shift-JIS katakana": {japanese.ShiftJIS, "テスト"},
		"EUC-JP":             {japanese.EUCJP, nihongo},
		"ISO-2022-JP":        {japanese.ISO2022JP, nihongo},
		"GBK":                {simplifiedchinese.GBK, chinese},
		"Big5":               {traditionalchinese.Big5, "水閘在早上打開。"},
		"EUC-KR":             {korean.EUCKR, "수문은 아침에 열립니다."},
		"KOI8-R":             {charmap.KOI8R, russian},
		"Windows-1251":       {charmap.Windows1251, "The word is да."},
		"Windows-1253":       {charmap.Windows1253, "Η πύλη ανοίγει το πρωί."},
		"Windows-1250":       {charmap.Windows1250, "Śluza była zamknięta, może później."},
		"Mac Roman":          {charmap.Macintosh, "Le café est fermé."},
		"code page 850":      {charmap.CodePage850, "Le café est fermé."},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := extract.Decode(encode(t, c.encoding, "Notes\r\n\r\n"+c.text))
			wantError(t, err, "line 3", "UTF-8")
		})
	}
}

func TestDamagedTextIsRefusedByLine(t *testing.T) {
	for name, data := range map[string]string{
		"cut at the end":            "one\ncaf\xc3",
		"cut in the middle":         "one\nit\xe2\x80s open",
		"one bad byte":              "café\ncaf\xe9 noir",
		"Windows-1252 after a mark": "\uFEFFone\ncaf\xe9 noir",
		"UTF-16 cut short":          "\xff\xfea\x00\n\x00b",
		"lone surrogate":            "\xff\xfea\x00\n\x00\x3d\xd8b\x00",
		"UTF-32 out of range":       "\xff\xfe\x00\x00\n\x00\x00\x00\x00\x00\x11\x00",
	} {
		t.Run(name, func(t *testing.T) {
			_, err := extract.Decode([]byte(data))
			wantError(t, err, "line 2")
		})
	}
}

func TestBinaryDataIsNeverText(t *testing.T) {
	samples := [][]byte{
		make([]byte, 4096),
		[]byte("\x01\x02\x03\x04\x05"),
		encode(t, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), chinese),
		append([]byte(strings.Repeat("A sound start.\n", 1000)), noise(0, 500)...),
	}
	for seed := range byte(200) {
		samples = append(samples, noise(seed, 32+int(seed)*8))
	}
	for _, data := range samples {
		if text, err := extract.Decode(data); err == nil {
			t.Errorf("Decode(%.40q) = %.40q, want an error", data, text)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb\x00", "\xff\xfea\x00", "caf\xe9", "a\x00b\x00c\x00d\x00", "\x00\x00\xfe\xff", chinese} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := extract.Decode(data)
		if err != nil {
			return
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") || strings.HasPrefix(text, "\uFEFF") {
			t.Errorf("Decode(%q) = %q, which is not clean", data, text)
		}
		if clean := string(data); utf8.ValidString(clean) && !strings.ContainsAny(clean, "\r\x00\uFEFF") && text != clean {
			t.Errorf("Decode(%q) = %q, want it unchanged", data, text)
		}
	})
}
