package extract

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// page tells the content of an HTML page from what surrounds it.
type page struct {
	title           string
	mains, articles []*html.Node // the outermost of each
	// titled holds the elements with an h1 inside, which are content whatever
	// their names, and layouts those with a heading, table or listing inside.
	titled, layouts map[*html.Node]bool
	// byNames allows to judge an element by its class or id.
	byNames bool
}

// furniture lists the classes and ids of what surrounds content.
var furniture = []string{
	"breadcrumb", "breadcrumbs", "cookie-banner", "footer", "headerlink", "linenos", "menu", "mw-editsection", "nav",
	"navbar", "navfooter", "navheader", "navigation", "side-bar", "sidebar", "sidenav", "site-footer", "site-header",
	"skip-link", "sphinxsidebar", "toc",
}

func survey(document *html.Node) *page {
	p := &page{titled: map[*html.Node]bool{}, layouts: map[*html.Node]bool{}}
	p.visit(document, false, false)
	return p
}

func (p *page) visit(parent *html.Node, inMain, inArticle bool) {
	for n := range parent.ChildNodes() {
		if n.Type != html.ElementNode || isUnseen(n) && n.DataAtom != atom.Head && n.DataAtom != atom.Title {
			continue
		}
		main, article := n.DataAtom == atom.Main || attribute(n, "role") == "main", n.DataAtom == atom.Article
		if main && !inMain {
			p.mains = append(p.mains, n)
		}
		if article && !inArticle {
			p.articles = append(p.articles, n)
		}
		switch n.DataAtom {
		case atom.Title:
			if p.title == "" && n.FirstChild != nil {
				// Every chunk carries it.
				const maxTitle = 1 << 10
				p.title = oneLine(n.FirstChild.Data[:min(len(n.FirstChild.Data), maxTitle)])
			}
		case atom.H1:
			markAncestors(p.titled, n)
			markAncestors(p.layouts, n)
		case atom.H2, atom.H3, atom.H4, atom.Table, atom.Pre:
			markAncestors(p.layouts, n)
		}
		p.visit(n, inMain || main, inArticle || article)
	}
}

func markAncestors(set map[*html.Node]bool, n *html.Node) {
	for n = n.Parent; n != nil && !set[n]; n = n.Parent {
		set[n] = true
	}
}

// main returns the elements that the page marks as its content, if any.
func (p *page) main() []*html.Node {
	if len(p.mains) > 0 {
		return p.mains
	}
	// An article without the title may be a teaser or a comment.
	if len(p.articles) == 1 && p.titled[p.articles[0]] {
		return p.articles
	}
	return nil
}

// omits reports whether an element is no part of the content.
func (p *page) omits(n *html.Node) bool {
	role := attribute(n, "role")
	switch {
	case isUnseen(n), n.DataAtom == atom.Nav, role == "navigation", role == "search":
		return true
	case p.titled[n] && n.DataAtom != atom.Aside:
		return false
	case role == "banner", role == "contentinfo", role == "complementary":
		return true
	case n.DataAtom == atom.Aside:
		return !isNote(n)
	case n.DataAtom == atom.Header, n.DataAtom == atom.Footer:
		return p.byNames && !inSection(n)
	}
	return p.byNames && isFurniture(n)
}

func isFurniture(n *html.Node) bool {
	classes := strings.ToLower(attribute(n, "class"))
	for class := range strings.FieldsSeq(classes) {
		if slices.Contains(furniture, class) {
			return true
		}
	}
	// The id of a section or a heading comes from its title, which may be "Navigation".
	box := n.DataAtom == atom.Div || n.DataAtom == atom.Ul || n.DataAtom == atom.Td || n.DataAtom == atom.Table
	return box && !strings.Contains(classes, "sect") && slices.Contains(furniture, strings.ToLower(attribute(n, "id")))
}

// isNote holds for the asides that documentation tools make of footnotes and warnings.
func isNote(n *html.Node) bool {
	names := attribute(n, "class") + " " + attribute(n, "role")
	return slices.ContainsFunc([]string{"note", "admonition", "topic", "callout", "warning", "caution", "tip", "citation"},
		func(name string) bool { return strings.Contains(names, name) })
}

// inSection reports whether a header or footer is that of a part, not of the site.
func inSection(n *html.Node) bool {
	for a := range n.Ancestors() {
		switch a.DataAtom {
		case atom.Main, atom.Article, atom.Section, atom.Blockquote, atom.Figure:
			return true
		}
	}
	return false
}

// isUnseen holds for code, controls and hidden elements.
func isUnseen(n *html.Node) bool {
	switch n.DataAtom {
	case atom.Head, atom.Title, atom.Script, atom.Style, atom.Noscript, atom.Template, atom.Svg, atom.Iframe, atom.Canvas,
		atom.Audio, atom.Video, atom.Select, atom.Button, atom.Textarea, atom.Dialog, atom.Noframes, atom.Noembed, atom.Annotation:
		// An accordion puts its titles on buttons.
		return n.DataAtom != atom.Button || headingLevel(n.Parent) == 0
	case atom.Html, atom.Body: // Some pages hide these until a script has run.
		return false
	}
	for _, a := range n.Attr {
		if a.Key == "hidden" && a.Val != "until-found" || a.Key == "style" && strings.Contains(strings.ReplaceAll(a.Val, " ", ""), "display:none") {
			return attribute(n, "role") != "tabpanel"
		}
	}
	return false
}

func headingLevel(n *html.Node) int {
	return slices.Index([]atom.Atom{atom.H1, atom.H2, atom.H3, atom.H4, atom.H5, atom.H6}, n.DataAtom) + 1
}

func attribute(n *html.Node, key string) string {
	for _, a := range n.Attr {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}
