package extract

import (
	"fmt"
	"math"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxFrontMatter bounds front matter in bytes, both as written and with its
// aliases expanded, because every chunk of the document carries it.
const maxFrontMatter = 64 << 10

// cutFrontMatter takes the YAML mapping that opens a document off its text.
// Anything else between two rules stays text, and so is not lost: a page may
// well open with a rule, and a typo in a header should not hide the page.
func cutFrontMatter(text string) (metadata map[string]any, body string, err error) {
	source, body, ok := findFrontMatter(text)
	if !ok {
		return nil, text, nil
	}
	var document yaml.Node
	if valid := yaml.Unmarshal([]byte(source), &document) == nil && len(document.Content) > 0; !valid {
		return nil, text, nil
	}
	root := document.Content[0]
	extent := extents{}.prepare(root)
	if extent.depth > maxDepth {
		return nil, "", fmt.Errorf("the front matter is nested over %d deep: flatten it", maxDepth)
	}
	if usable := root.Kind == yaml.MappingNode && extent.bytes <= maxFrontMatter && root.Decode(&metadata) == nil; !usable {
		return nil, text, nil
	}
	if len(metadata) == 0 {
		return nil, body, nil
	}
	return metadata, body, nil
}

func findFrontMatter(text string) (source, body string, ok bool) {
	first, rest, _ := strings.Cut(strings.TrimLeft(text, "\n"), "\n")
	if strings.TrimRight(first, " \t") != "---" {
		return "", "", false
	}
	length := 0
	for line := range strings.Lines(rest) {
		if rule := strings.TrimRight(line, " \t\n"); rule == "---" || rule == "..." {
			return rest[:length], rest[length+len(line):], true
		}
		if length += len(line); length > maxFrontMatter {
			break
		}
	}
	return "", "", false
}

// extent measures a YAML value with its aliases expanded.
type extent struct{ bytes, depth int }

// extents remembers the extent of each anchored value.
type extents map[*yaml.Node]extent

// prepare measures node, and marks as strings those of its scalars that JSON
// has no type for.
func (anchored extents) prepare(node *yaml.Node) extent {
	if node.Kind == yaml.AliasNode {
		return anchored[node.Alias]
	}
	if node.Kind == yaml.ScalarNode && !fitsJSON(node) {
		// An escape can spell a NUL, which Postgres refuses in JSON.
		node.Tag, node.Value = "!!str", strings.ReplaceAll(node.Value, "\x00", "")
	}
	total := extent{bytes: len(node.Value) + 1}
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 0 && child.ShortTag() != "!!merge" {
			child.Tag = "!!str"
			if child.Kind != yaml.ScalarNode {
				total.bytes += maxFrontMatter // JSON has no such key
			}
		}
		inner := anchored.prepare(child)
		total.bytes = min(total.bytes+inner.bytes, maxFrontMatter+1)
		total.depth = max(total.depth, inner.depth+1)
	}
	if node.Anchor != "" {
		anchored[node] = total
	}
	return total
}

func fitsJSON(scalar *yaml.Node) bool {
	switch scalar.ShortTag() {
	case "!!null", "!!bool", "!!int", "!!merge":
		return !strings.Contains(scalar.Value, "\x00")
	case "!!float":
		var f float64
		return scalar.Decode(&f) == nil && !math.IsNaN(f) && !math.IsInf(f, 0)
	default:
		return false
	}
}
