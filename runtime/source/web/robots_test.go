package web

import (
	"strings"
	"testing"
)

func TestRobots(t *testing.T) {
	const all = "User-agent: *\n"
	for name, c := range map[string]struct{ text, allowed, forbidden string }{
		"no rules":             {"", "/", ""},
		"an HTML page":         {"<html><p>Disallow: /</p></html>", "/", ""},
		"a prefix":             {all + "Disallow: /a", "/ /b/a /A", "/a /ab /a/b"},
		"an empty rule":        {all + "Disallow:", "/a", ""},
		"the longest wins":     {all + "Allow: /a/b\nDisallow: /a\nDisallow: /a/b/c", "/a/b", "/a /a/b/c"},
		"allow wins a tie":     {all + "Disallow: /a\nAllow: /a\nAllow: /b\nDisallow: /b", "/a /b", ""},
		"stars and the end":    {all + "Disallow: /*.pdf$\nDisallow: /x*y*z\nDisallow: /$", "/a.pdf?x /a/xyz /xzy", "/a.pdf.pdf /x1y2z3 /"},
		"a query":              {all + "Disallow: /*?print=", "/a /a%3Fprint=1", "/a?print=1"},
		"escapes":              {all + "Disallow: /é\nDisallow: /%62az\nDisallow: /a%2Fb\nDisallow: /%2A", "/a/b /x", "/%c3%a9 /baz /a%2fb /*"},
		"its own group":        {all + "Disallow: /\n\nUser-agent: Sluice/1\nDisallow: /a", "/b", "/a"},
		"an empty own group":   {all + "Disallow: /\nUser-agent: sluice", "/a", ""},
		"groups are joined":    {"User-agent: sluice\nUser-agent: x\nDisallow: /a\nUser-agent: y\nDisallow: /b\nUser-agent: sluice\nDisallow: /c", "/b", "/a /c"},
		"another's group":      {"User-agent: slu\nUser-agent: sluicebot\nDisallow: /", "/a", ""},
		"bad lines":            {"Disallow: /a\n" + all + "Crawl-delay: soon\n???\nSitemap: x\nDisallow: /b # why", "/a", "/b"},
		"a mark and line ends": {"\uFEFFUSER-AGENT : *\rdisallow:/a\r\n", "/b", "/a"},
		"a line at the limit":  {(all + "Disallow: /a\n#" + strings.Repeat(" ", maxRobotsSize))[:maxRobotsSize-11] + "\nDisallow: /", "/b", "/a"},
		"many stars":           {all + "Disallow: /" + strings.Repeat("*a", 200) + "b", "/" + strings.Repeat("a", 1000), ""},
	} {
		rules := parseRobots(c.text)
		for want, targets := range map[bool]string{true: c.allowed, false: c.forbidden} {
			for target := range strings.FieldsSeq(targets) {
				if rules.allow(target) != want {
					t.Errorf("%s: allow(%.40q) is not %v", name, target, want)
				}
			}
		}
	}
}
