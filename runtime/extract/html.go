package extract

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

var (
	declaration = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)(?:charset|encoding)\s*=\s*["']?\s*([\w.:-]+)`)
	})
	// selfClosed matches what XHTML allows and HTML takes for the start of raw
	// text, which would swallow the rest of the page.
	selfClosed = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`<(script|style|title|textarea|iframe)(\s[^<>]*)?/>`)
	})
)

func readHTML(ctx context.Context, f file) (Content, error) {
	text, err := f.text(declaredCharset(f.data))
	if err != nil {
		return Content{}, err
	}
	text = selfClosed().ReplaceAllString(text, "")
	if !treeFits(text) {
		return Content{}, errExpands
	}
	document, err := html.ParseWithOptions(watched{ctx.Err, strings.NewReader(text)}, html.ParseOptionEnableScripting(false))
	if err != nil {
		if ctx.Err() != nil {
			return Content{}, ctx.Err()
		}
		// A string can be read to its end, and HTML has no other fatal error.
		return Content{}, fmt.Errorf("the markup is nested over %d deep: close or flatten its elements (%w)", maxDepth, err)
	}
	p := survey(document)
	out := &flow{writer: newWriter(ctx), page: p}
	// A page may keep its text outside its main element, or call all of it a menu.
	for _, attempt := range []struct {
		roots   []*html.Node
		byNames bool
	}{{p.main(), true}, {[]*html.Node{document}, true}, {[]*html.Node{document}, false}} {
		p.byNames = attempt.byNames
		for _, root := range attempt.roots {
			out.children(root)
			out.endParagraph()
		}
		if out.length > 0 {
			break
		}
	}
	if p.title != "" {
		out.content.Metadata = map[string]any{"title": p.title}
	}
	return out.finish()
}

// declaredCharset returns the label in a page's meta element or XML declaration.
func declaredCharset(data []byte) string {
	tokens := html.NewTokenizer(strings.NewReader(string(data[:min(len(data), HeadSize)])))
	for tokens.Next() != html.ErrorToken {
		raw := string(tokens.Raw())
		declares := strings.HasPrefix(raw, "<?xml")
		if token := tokens.Token(); token.DataAtom == atom.Meta {
			for _, a := range token.Attr {
				declares = declares || a.Key == "charset" || a.Key == "http-equiv"
			}
		}
		if declares {
			if match := declaration().FindStringSubmatch(raw); match != nil {
				return match[1]
			}
		}
	}
	return ""
}

// treeFits reports whether the tree of a page will stay within maxExpansion. It
// can be far larger than the page, because HTML has each paragraph open again
// the formatting elements that those before it left open.
func treeFits(text string) bool {
	const maxNodes = maxExpansion / 128
	if strings.Count(text, "<")*(maxDepth+2) < maxNodes {
		return true
	}
	tokens := html.NewTokenizer(strings.NewReader(text))
	open := map[atom.Atom]int{}
	for nodes, unclosed := 0, 0; nodes < maxNodes; {
		kind := tokens.Next()
		if kind == html.ErrorToken {
			return true
		}
		if kind != html.EndTagToken {
			nodes++
		}
		name, _ := tokens.TagName()
		switch tag := atom.Lookup(name); tag {
		case atom.B, atom.Big, atom.Code, atom.Em, atom.Font, atom.I, atom.S, atom.Small, atom.Strike, atom.Strong, atom.Tt, atom.U:
			if kind != html.EndTagToken {
				open[tag]++
				unclosed++
			} else if open[tag] > 0 {
				open[tag]--
				unclosed--
			}
		case 0, atom.Br:
		default:
			nodes += min(unclosed, maxDepth)
		}
	}
	return false
}
