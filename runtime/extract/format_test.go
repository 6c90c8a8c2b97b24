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

func read(t testing.TB, name, data string) (extract.Content, error) {
	t.Helper()
	format, err := extract.Detect(name, []byte(data))
	if err != nil {
		return extract.Content{}, err
	}
	return format.Extract(t.Context(), []byte(data))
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
		{"paper", "%PDF-1.4\n1 0 obj", "application/pdf"},
		{"letter.docx", "PK\x03\x04" + body, "wordprocessingml"},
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
	for _, name := range []string{"a.txt", "a.md", "a"} {
		for _, data := range []string{"", "\uFEFF", "\xff\xfe"} {
			got, err := read(t, name, data)
			if diff := cmp.Diff(extract.Content{}, got); err != nil || diff != "" {
				t.Errorf("%s holding %q: error %v, diff:\n%s", name, data, err, diff)
			}
		}
	}
}
