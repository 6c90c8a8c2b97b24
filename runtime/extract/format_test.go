package extract_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/sluice-operator/sluice/runtime/extract"
)

func read(t testing.TB, name, data string, hints ...extract.Hint) (extract.Content, error) {
	t.Helper()
	format, err := extract.Detect(name, []byte(data), hints...)
	if err != nil {
		return extract.Content{}, err
	}
	return format.Extract(t.Context(), []byte(data))
}

const oleSignature = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

func TestContentAndHintsTellTheFormat(t *testing.T) {
	const page = "<!-- saved -->\n<!DOCTYPE html><p>Locks"
	for _, c := range []struct{ name, mediaType, head, want string }{
		{"PAPER.PDF", "", "%PDF-1.4", "application/pdf"},
		{"paper.txt", "text/html", "%PDF-1.4", "application/pdf"},
		{"paper.pdf", "", page, "text/html"},
		{"export.xls", "", page, "text/html"},
		{"a.md", "", page, "text/markdown"},
		{"/blob/a.md", "text/html", page, "text/html"},
		{"/blob/a.svg", "text/html", page, "text/html"},
		{"/raw/a.md", "text/plain", "# Locks", "text/markdown"},
		{"/guide/", "TEXT/HTML; charset", "Locks<br>Gates", "text/html"},
		{"/v1.2", "text/html", "Locks\nGates", "text/plain"},
		{"/export", "text/csv; charset=utf-8", "a,b", "text/csv"},
		{"/export", "application/pdf", "Locks", "text/plain"},
		{"fragment", "", "<h1>Locks</h1>", "text/html"},
		{"App.vue", "", "<div>Locks</div>", "text/plain"},
		{"events", "", "[\n  {\"a\": 1}]", "application/json"},
		{"/download", "application/octet-stream", sample(t, "guide.docx"), "wordprocessingml"},
		{"guide.zip", "", sample(t, "guide-libreoffice.docx"), "wordprocessingml"},
	} {
		got, err := extract.Detect(c.name, []byte(c.head), extract.MediaType(c.mediaType))
		if err != nil || !strings.Contains(got.String(), c.want) {
			t.Errorf("Detect(%q) as %q = %v, %v; want %s", c.name, c.mediaType, got, err, c.want)
		}
	}
}

func TestPushedTextIsMarkdownHTMLOrPlain(t *testing.T) {
	for name, want := range map[string]string{"a.MD": "text/markdown", "a.htm": "text/html", "a.pdf": "text/plain", "a.csv": "text/plain", "a": "text/plain"} {
		if got := extract.OfText(name).String(); got != want {
			t.Errorf("OfText(%q) = %s, want %s", name, got, want)
		}
	}
}

func TestDetectFindsText(t *testing.T) {
	wide := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	for _, c := range []struct{ name, head, want string }{
		{"notes.txt", "# Not a heading", "text/plain"},
		{"docs/README.MD", "# Locks", "text/markdown"},
		{"v1.md/LICENSE", "Terms", "text/plain"},
		{"main.go", "package main", "text/plain"},
		{"cars", "BMW and others", "text/plain"},
		{"build.log", "\x1b[1mok\x1b[0m \x1b[1mok\x1b[0m", "text/plain"},
		{"wide", string(encode(t, wide, russian)), "text/plain"},
		{"cut-by-the-head", strings.Repeat("水", extract.HeadSize), "text/plain"},
	} {
		if got, err := extract.Detect(c.name, []byte(c.head)); err != nil || got.String() != c.want {
			t.Errorf("Detect(%q) = %v, %v; want %s", c.name, got, err, c.want)
		}
	}
}

func TestOtherKindsAreUnsupportedByName(t *testing.T) {
	body := string(noise(1, 500))
	for _, c := range []struct{ name, data, kind string }{
		{"logo.png", "\x89PNG\r\n\x1a\n" + body, "image/png"},
		{"logo.txt", "\x89PNG\r\n\x1a\n" + body, "image/png"},
		{"loop", "GIF89a" + body, "image/gif"},
		{"plan.SVG", "<svg/>", "image/svg+xml"},
		{"logo", `<?xml version="1.0"?><svg width="1"/>`, "picture"},
		{"tool.jar", "PK\x03\x04" + body, "application/zip"},
		{"letter.odt", "PK\x03\x04" + body, "opendocument"},
		{"letter.doc", oleSignature + body, "ole-storage"},
		{"letter.docx", oleSignature + body, "old binary form"},
		{"other.docx", archive(t, map[string]string{"a.txt": "a"}), "application/zip"},
		{"~$letter.docx", "\x05Ann", "lock file"},
		{"._paper.pdf", "\x00\x05\x16\x07" + body, "applefile"},
		{"installer.run", strings.Repeat("echo unpack\n", 1000) + string(noise(4, 50_000)), "binary data"},
		{"font.pfb", strings.Repeat("/name def\n", 2000) + body, "binary data"},
		{"samples.raw", "\xff\xfe" + string(noise(5, 5000)), "binary data"},
		{"key", "\x9d\xf2\x81\xc7\xe0\x90\xb3\xfa", "binary data"},
		{"logs.gz", "\x1f\x8b\x08" + body, "gzip"},
		{"sluice", "\x7fELF" + body, "executable"},
		{"state.bin", body, "binary data"},
		{"state.lock", "\x03\x8c\xf2\x90\x00\x00\x00\x00", "binary data"},
	} {
		_, err := read(t, c.name, c.data)
		if !errors.Is(err, extract.ErrUnsupported) {
			t.Errorf("%s: got error %v, want ErrUnsupported", c.name, err)
		}
		wantError(t, err, c.kind, "is not a format that Sluice reads")
	}
}

func TestUnreadableTextFailsAndIsNotIgnored(t *testing.T) {
	for _, c := range []struct{ name, data, cause string }{
		{"notes.txt", string(noise(2, 500)), "binary data"},
		{"notes.md", string(noise(3, 500)), "binary data"},
		{"notes", string(encode(t, japanese.ShiftJIS, nihongo)), "another encoding"},
	} {
		_, err := read(t, c.name, c.data)
		if errors.Is(err, extract.ErrUnsupported) {
			t.Errorf("%s is ignored: %v", c.name, err)
		}
		wantError(t, err, c.cause)
	}
}

func TestAnEmptyFileIsEmptyContent(t *testing.T) {
	for _, name := range []string{"a.txt", "a.md", "a", "a.html", "a.csv", "a.json", "a.rst"} {
		for _, data := range []string{"", "\uFEFF", "\xff\xfe"} {
			got, err := read(t, name, data)
			if diff := cmp.Diff(extract.Content{}, got); err != nil || diff != "" {
				t.Errorf("%s holding %q: error %v, diff:\n%s", name, data, err, diff)
			}
		}
	}
}
