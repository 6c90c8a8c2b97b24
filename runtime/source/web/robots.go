package web

import (
	"fmt"
	"strconv"
	"strings"
)

// maxRobotsSize is as much of a robots.txt as RFC 9309 asks a crawler to read.
const maxRobotsSize = 500 << 10

// rules are the lines of a robots.txt that apply to the agent.
type rules []rule

type rule struct {
	allow bool
	// pieces are the pattern's parts between its stars, in canonical form.
	pieces []string
	// anchored says that the pattern ends in $.
	anchored bool
	length   int
}

// parseRobots reads by RFC 9309: a line that cannot be parsed is passed over, all the groups that
// name the agent are joined, and those for * count only if there is none.
func parseRobots(text string) rules {
	if len(text) > maxRobotsSize {
		// Half a line would be another rule than the one written.
		text = text[:strings.LastIndexAny(text, "\r\n")+1]
	}
	var own, common rules
	var named, forAgent, forAll, inRules bool
	for line := range strings.FieldsFuncSeq(strings.TrimPrefix(text, "\uFEFF"), func(r rune) bool { return r == '\n' || r == '\r' }) {
		line, _, _ = strings.Cut(line, "#")
		key, value, _ := strings.Cut(line, ":")
		switch key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value); key {
		case "user-agent":
			if inRules {
				forAgent, forAll, inRules = false, false, false
			}
			product, _, _ := strings.Cut(value, "/")
			forAgent, forAll = forAgent || strings.EqualFold(product, agent), forAll || value == "*"
			named = named || forAgent
		case "allow", "disallow":
			if inRules = true; value != "" && forAgent {
				own = append(own, newRule(key == "allow", value))
			} else if value != "" && forAll {
				common = append(common, newRule(key == "allow", value))
			}
		}
	}
	if named {
		return own
	}
	return common
}

func newRule(allow bool, pattern string) rule {
	r := rule{allow: allow}
	if pattern, r.anchored = strings.CutSuffix(pattern, "$"); r.anchored {
		r.length++
	}
	for piece := range strings.SplitSeq(pattern, "*") {
		r.pieces = append(r.pieces, canonical(piece))
	}
	r.length += len(strings.Join(r.pieces, "*"))
	return r
}

// allow applies the longest rule that matches a path with its query. Allow wins a tie.
func (rs rules) allow(target string) bool {
	target = canonical(target)
	best := rule{allow: true}
	for _, r := range rs {
		if (r.length > best.length || r.length == best.length && r.allow) && r.matches(target) {
			best = r
		}
	}
	return best.allow
}

// matches takes each piece at its first place, so that no pattern makes it backtrack.
func (r rule) matches(target string) bool {
	rest, ok := strings.CutPrefix(target, r.pieces[0])
	for i := 1; ok && i < len(r.pieces); i++ {
		if r.anchored && i == len(r.pieces)-1 {
			return strings.HasSuffix(rest, r.pieces[i])
		}
		_, rest, ok = strings.Cut(rest, r.pieces[i])
	}
	return ok && (!r.anchored || rest == "")
}

// canonical gives one spelling to the paths that mean the same. A delimiter differs from its
// escape, except for * and $, which a pattern can name only by their escapes.
func canonical(path string) string {
	var out strings.Builder
	for i := 0; i < len(path); i++ {
		b, escaped := path[i], false
		if b == '%' && i+2 < len(path) {
			if value, err := strconv.ParseUint(path[i+1:i+3], 16, 8); err == nil {
				b, escaped, i = byte(value), true, i+2
			}
		}
		if b <= ' ' || b > '~' || strings.IndexByte("%*$", b) >= 0 || escaped && strings.IndexByte("/?&=+;", b) >= 0 {
			fmt.Fprintf(&out, "%%%02X", b)
		} else {
			out.WriteByte(b)
		}
	}
	return out.String()
}
