package extract_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/extract"
)

var pages = map[string]struct{ html, want string }{
	"two lines":       {"<h1>Locks</h1>\n<p>Caf&eacute; &amp;\n  <b>qu</b>ay&nbsp;1<br>next", "# Locks\n\nCafé & quay 1\nnext\n"},
	"no code":         {"<style>p{}</style><script>a()</script><p>text<!-- c --><p hidden>no<p style='display: none'>no", "text\n"},
	"main":            {"<p>ad</p><div role=main><nav>menu</nav>text</div><p>ad", "text\n"},
	"empty main":      {"<main></main><p>text", "text\n"},
	"article":         {"<p>ad<article><header><h1>A</h1>by B</header>text</article>", "# A\n\nby B\n\ntext\n"},
	"teaser":          {"<p>text<article>teaser</article>", "text\n\nteaser\n"},
	"furniture":       {"<header>site</header><div class='x sidebar'>no</div><aside>no</aside><p>text<div id=footer>no</div>", "text\n"},
	"only furniture":  {"<div class=menu>soup</div>", "soup\n"},
	"titled as such":  {"<p>a<div class=section id=navigation><h2>Navigation<a class=headerlink>¶</a></h2></div>", "a\n\n## Navigation\n"},
	"footnote":        {"<p>a<aside class=footnote>b</aside>", "a\n\nb\n"},
	"lists":           {"<p>a<ol start=3><li><p>b<ul><li>c</ul><li>d</ol>e", "a\n\n3. b\n  - c\n4. d\n\ne\n"},
	"listing":         {"<pre>if a {\n\t<i>b</i>\n}</pre>", "```\nif a {\n\tb\n}\n```\n"},
	"spans":           {"<table><tr><td rowspan=2>a<td>b<td>c<tr><td colspan=2><p>d<p>e<tr><td>f</table>", "| a | b | c |\n|  | d e |  |\n| f |\n"},
	"layout table":    {"<table><tr><td><h2>A</h2>b<td>c</table>", "## A\n\nb\n\nc\n"},
	"XHTML":           {`<html><head><script src="a"/></head><body>text</body></html>`, "text\n"},
	"picture":         {"<p>See<img alt='the gate'>now", "See the gate now\n"},
	"charset":         {"<meta charset=windows-1251><p>\xd8\xeb\xfe\xe7", "Шлюз\n"},
	"older charset":   {`<META HTTP-EQUIV="Content-Type" CONTENT="text/html; charset=koi8-r">` + "\xfb\xcc\xc0\xda", "Шлюз\n"},
	"stale charset":   {"<meta charset=iso-8859-1><p>Café", "Café\n"},
	"charset in text": {"<p>charset=koi8-r, un caf\xe9 noir", "charset=koi8-r, un café noir\n"},
}

func TestHTMLGivesItsMainContent(t *testing.T) {
	for name, c := range pages {
		t.Run(name, func(t *testing.T) { wantText(t, "a.HTML", c.html, c.want) })
	}
}

func TestHTMLGivesItsOutlineAndTitle(t *testing.T) {
	const page = "<meta charset=cp1251><title> The\nguide </title><h1>A</h1><h3>\xd8</h3><pre>c</pre><table><td>d</table>"
	content := wantText(t, "/guide", page, "# A\n\n### Ш\n\n```\nc\n```\n\n| d |\n", extract.MediaType("text/html; charset=iso-8859-1"))
	wantOutline(t, content, "#A", "###Ш", "```\nc\n```\n", "| d |\n")
	if got := content.Metadata["title"]; got != "The guide" {
		t.Errorf("the title is %q", got)
	}
}

func TestHTMLIsLimited(t *testing.T) {
	wantText(t, "a.html", strings.Repeat("<div>", 500)+"deep", "deep\n")
	_, err := read(t, "a.html", strings.Repeat("<div>", 100_000))
	wantError(t, err, "nested over 512")

	unclosed := "<p>"
	for i := range 400 {
		unclosed += fmt.Sprintf("<b id=%d>", i)
	}
	_, err = read(t, "a.html", unclosed+strings.Repeat("<p>a", 50_000))
	wantError(t, err, "512 MiB")
}

func FuzzHTML(f *testing.F) {
	for _, c := range pages {
		f.Add(c.html)
	}
	fuzz(f, "a.html")
}
