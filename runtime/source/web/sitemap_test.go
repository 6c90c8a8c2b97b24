package web

import (
	"bytes"
	"compress/gzip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

const withExtensions = `<?xml version="1.0" encoding="UTF-8"?><?xml-stylesheet href="/s.xsl"?>
<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9" xmlns:image="http://www.google.com/schemas/sitemap-image/1.1">
  <url><loc>
    http://h/a?x=1&amp;y=2
  </loc><image:image><image:loc>http://h/a.png</image:loc></image:image><image:loc>http://h/b.png</image:loc></url>
  <url><lastmod>2026-01-01</lastmod><loc><![CDATA[http://h/b]]></loc></url>
</urlset>`

// Gzip is exported for the tests of the whole source.
func Gzip(text string) string {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = w.Write([]byte(text)) // Memory does not fail.
	w.Close()
	return packed.String()
}

func TestWhatASitemapNames(t *testing.T) {
	for name, c := range map[string]struct {
		text, want string
		index      bool
	}{
		"extensions":       {withExtensions, "http://h/a?x=1&y=2 http://h/b", false},
		"gzip":             {Gzip(withExtensions), "http://h/a?x=1&y=2 http://h/b", false},
		"an index":         {"\uFEFF\n<sitemapindex><sitemap><loc>http://h/1.xml</loc></sitemap></sitemapindex>", "http://h/1.xml", true},
		"another encoding": {"<?xml version='1.0' encoding='ISO-8859-1'?><urlset><url><loc>http://h/\xe9</loc></url></urlset>", "http://h/é", false},
		"a cache's note":   {"<urlset/> served in 3 ms <", "", false},
		"text":             {"http://h/a\r\n\r\nhttps://h/b\n", "http://h/a https://h/b", false},
	} {
		got, err := parseSitemap([]byte(c.text))
		if err != nil || got.index != c.index || !slices.Equal(got.locations, strings.Fields(c.want)) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestWhatIsNotASitemap(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{" \n", "empty"},
		{"<!DOCTYPE html><meta charset=utf-8>", "HTML page"},
		{"<HTML><body>Log in", "HTML page"},
		{"<rss/>", "feed"},
		{"<Error/>", "<Error>"},
		{"http://h/a\nNot found", "line 2"},
		{"<urlset>" + strings.Repeat("<a>", 600), "nested over 512"},
		{"<urlset>" + strings.Repeat("<url><loc>http://h/</loc></url>", 50_001) + "</urlset>", "50,000"},
		{strings.Repeat("http://h/\n", 50_001), "50,000"},
		{Gzip("<urlset/>" + strings.Repeat(" ", 50<<20)), "50 MB"},
	} {
		_, err := parseSitemap([]byte(c.text))
		sourcetest.Says(t, err, c.want)
	}
	if full, err := parseSitemap([]byte(strings.Repeat("http://h/\n", 50_000))); len(full.locations) != 50_000 {
		t.Errorf("at the limit: %v", err)
	}
}

func TestASitemapCutAnywhereIsAnError(t *testing.T) {
	for _, whole := range []string{withExtensions, Gzip(withExtensions)} {
		for end := range len(whole) {
			if got, err := parseSitemap([]byte(whole[:end])); err == nil {
				t.Errorf("the first %d bytes gave %+v", end, got)
			}
		}
	}
}

func FuzzSitemap(f *testing.F) {
	for _, seed := range []string{withExtensions, Gzip(withExtensions), "http://h/é?\xff #a\nhttp://me@H:80/../a\nhttp://h@other/", "<sitemapindex><a><loc>//h/a"} {
		f.Add([]byte(seed))
	}
	at := &url.URL{Scheme: "http", Host: "h", Path: "/sitemap.xml"}
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed, _ := parseSitemap(data)
		entries, _ := ownEntries(parsed.locations, at, at)
		for _, entry := range entries {
			id := entry.String()
			opened, err := parse(&url.URL{}, id)
			if err != nil || !utf8.ValidString(id) || opened.String() != id || !strings.EqualFold(opened.Hostname(), "h") || opened.User != nil {
				t.Errorf("the id %q opens %v: %v", id, opened, err)
			}
		}
	})
}
