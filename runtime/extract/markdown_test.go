package extract_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/extract"
)

var outlines = map[string]struct {
	text string
	want []string
}{
	"marked headings": {"# One\ntext\n\n### Two `b` ##\n#\n#tag", []string{
		"h1 One: # One\n", "h3 Two `b`: ### Two `b` ##\n", "h1 : #\n"}},
	"underlined headings": {"One\n===\n\nTwo\nmore\nlines\n---\ntext", []string{
		"h1 One: One\n===\n", "h2 Two more lines: Two\nmore\nlines\n---\n"}},
	"no headings in other blocks": {"> # quoted\n\n- # listed\n\ntext\n\n    # code\n\n<!--\n# hidden\n-->\n", nil},
	"fence":                       {"text\n```sh\n# comment\n\nls\n```\nafter", []string{"```sh\n# comment\n\nls\n```\n"}},
	"fence in a fence":            {"````\n```\n````\n~~~\n~~~", []string{"````\n```\n````\n", "~~~\n~~~"}},
	"fence left open":             {"```\ncode\n# more", []string{"```\ncode\n# more"}},
	"fence in a list":             {"- a\n- b\n- ```\n  code\n# Next\n", []string{"h1 Next: # Next\n", "- ```\n  code\n"}},
	"table":                       {"a\nb\nc\n| x | y |\n|:--|--:|\n| 1 | 2 |\n\nafter", []string{"| x | y |\n|:--|--:|\n| 1 | 2 |\n"}},
	"table in a quote":            {"> x | y\n> --|--\n> 1 | 2\n", []string{"> x | y\n> --|--\n> 1 | 2\n"}},
	"rule under a table":          {"x | y\n--|--\n1 | 2\n---\n", []string{"x | y\n--|--\n1 | 2\n"}},
	"pipes without a table":       {"a | b\nc | d\n", nil},
}

func TestMarkdownKeepsItsTextAndGivesItsOutline(t *testing.T) {
	for name, c := range outlines {
		t.Run(name, func(t *testing.T) {
			content, err := read(t, "a.md", c.text)
			if err != nil || content.Text != c.text {
				t.Fatalf("got %q, %v; want the text as written", content.Text, err)
			}
			var got []string
			for _, h := range content.Headings {
				got = append(got, fmt.Sprintf("h%d %s: %s", h.Level, h.Title, content.Text[h.Start:h.End]))
			}
			for _, b := range content.Blocks {
				got = append(got, content.Text[b.Start:b.End])
			}
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

const frontMatter = `---
title: Locks
draft: false
country: no
date: 2024-03-01
404: gone
weights: [1, 2.5, .nan, ~]
base: &base {owner: "a\0b"}
team: {<<: *base, size: 2}
---
# Locks
`

func TestFrontMatterBecomesMetadata(t *testing.T) {
	got, err := read(t, "a.md", frontMatter)
	if err != nil {
		t.Fatal(err)
	}
	want := extract.Content{
		Text:     "# Locks\n",
		Headings: []extract.Heading{{Span: extract.Span{End: 8}, Level: 1, Title: "Locks"}},
		Metadata: map[string]any{
			"title": "Locks", "draft": false, "country": "no", "date": "2024-03-01", "404": "gone",
			"weights": []any{1, 2.5, ".nan", nil},
			"base":    map[string]any{"owner": "ab"},
			"team":    map[string]any{"owner": "ab", "size": 2},
		},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestWhatIsNotFrontMatterStaysText(t *testing.T) {
	for name, header := range map[string]string{
		"prose":         "Between two rules.",
		"a heading":     "# Locks",
		"a typo":        "title: Locks: a guide",
		"a list as key": "[a]: b",
		"a loop":        "a: &a [*a]",
		"too long":      "a: " + strings.Repeat("x", 70_000),
		"swollen":       "a: &a " + strings.Repeat("x", 1000) + "\nb: [" + strings.Repeat("*a,", 100) + "]",
	} {
		text := "---\n" + header + "\n---\nBody\n"
		if got, err := read(t, "a.md", text); err != nil || got.Text != text || got.Metadata != nil {
			t.Errorf("%s: got %.40q with %v, %v; want all of it as text", name, got.Text, got.Metadata, err)
		}
	}
}

func TestNestingIsLimited(t *testing.T) {
	for _, mark := range []string{">", "- ", "1. "} {
		if _, err := read(t, "a.md", strings.Repeat(mark, 512)+"deep"); err != nil {
			t.Errorf("512 of %q: %v", mark, err)
		}
		for _, levels := range []int{513, 200_000} {
			_, err := read(t, "a.md", "---\na: b\n---\n"+strings.Repeat(mark, levels)+"deep")
			wantError(t, err, "line 4", "nested", "512")
		}
	}
	_, err := read(t, "a.md", strings.Repeat("- ", 400)+"deep"+strings.Repeat("\n", 100_000))
	wantError(t, err, "nested", "blank")
	_, err = read(t, "a.md", "---\na: "+strings.Repeat("[", 600)+strings.Repeat("]", 600)+"\n---\n")
	wantError(t, err, "front matter", "512")
}

// A long text is parsed in stretches, which may end at any line.
func TestALongTextHasTheOutlineOfItsParts(t *testing.T) {
	const part = "One\n===\n```\n# no\n\n# no\n```\na\nx | y\n--|--\n1 | 2\n\n- a\n  - ```\n    # no\n    ```\n# Two\n> q\n> # no\n\n"
	one, err := read(t, "a.md", part)
	if err != nil {
		t.Fatal(err)
	}
	const copies = 4000
	for shift := range 30 {
		lead := strings.Repeat("word\n", shift) + "\n"
		var want extract.Content
		for i := range copies {
			by := len(lead) + i*len(part)
			for _, h := range one.Headings {
				h.Start, h.End = h.Start+by, h.End+by
				want.Headings = append(want.Headings, h)
			}
			for _, b := range one.Blocks {
				want.Blocks = append(want.Blocks, extract.Span{Start: b.Start + by, End: b.End + by})
			}
		}
		got, err := read(t, "a.md", lead+strings.Repeat(part, copies))
		if err != nil || !slices.Equal(got.Headings, want.Headings) || !slices.Equal(got.Blocks, want.Blocks) {
			t.Errorf("after %d lines: error %v, %d headings and %d blocks; want %d and %d, in their places",
				shift, err, len(got.Headings), len(got.Blocks), len(want.Headings), len(want.Blocks))
		}
	}
}

func FuzzMarkdown(f *testing.F) {
	f.Add(frontMatter)
	for _, c := range outlines {
		f.Add(c.text)
	}
	fuzz(f, "a.md")
}
