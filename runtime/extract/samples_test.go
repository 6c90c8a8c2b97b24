package extract_test

import (
	"archive/zip"
	"encoding/json"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/extract"
)

// sample returns a file that testdata/generate.py has written.
func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func archive(t testing.TB, parts map[string]string) string {
	t.Helper()
	var data strings.Builder
	w := zip.NewWriter(&data)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		part, err := w.Create(name)
		if err == nil {
			_, err = io.WriteString(part, parts[name])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return data.String()
}

func wantText(t *testing.T, name, data, want string, hints ...extract.Hint) extract.Content {
	t.Helper()
	content, err := read(t, name, data, hints...)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	if diff := cmp.Diff(want, content.Text); diff != "" {
		t.Errorf("the text of %s (-want +got):\n%s", name, diff)
	}
	checkContent(t, content)
	return content
}

// wantOutline compares the titles, each after as many # as its level, and then the blocks.
func wantOutline(t *testing.T, content extract.Content, want ...string) {
	t.Helper()
	var got []string
	for _, h := range content.Headings {
		got = append(got, strings.Repeat("#", h.Level)+h.Title)
	}
	for _, b := range content.Blocks {
		got = append(got, content.Text[b.Start:b.End])
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the outline (-want +got):\n%s", diff)
	}
}

func pageOf(content extract.Content, text string) int {
	page, _ := slices.BinarySearch(content.Pages, strings.Index(content.Text, text)+1)
	return page
}

// checkContent checks what Content promises of every document.
func checkContent(t *testing.T, content extract.Content) {
	t.Helper()
	if !utf8.ValidString(content.Text) || strings.ContainsAny(content.Text, "\x00\r") {
		t.Errorf("the text %q is not clean", content.Text)
	}
	if _, err := json.Marshal(content.Metadata); err != nil {
		t.Errorf("the metadata is not JSON: %v", err)
	}
	if !slices.IsSorted(content.Pages) {
		t.Errorf("the pages %v are out of order", content.Pages)
	}
	spans := slices.Clone(content.Blocks)
	for _, h := range content.Headings {
		spans = append(spans, h.Span)
	}
	slices.SortFunc(spans, func(a, b extract.Span) int { return a.Start - b.Start })
	end := 0
	for _, s := range spans {
		if s.Start < end || s.End <= s.Start || s.End > len(content.Text) {
			t.Fatalf("the spans %v overlap, or leave %q", spans, content.Text)
		}
		end = s.End
	}
}

func fuzz(f *testing.F, name string) {
	f.Fuzz(func(t *testing.T, data string) { checkAnyInput(t, name, data) })
}

func checkAnyInput(t *testing.T, name, data string) {
	content, err := read(t, name, data)
	if err != nil && strings.Contains(err.Error(), "the parser crashed") {
		t.Fatal(err)
	}
	checkContent(t, content)
}
