package source_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/source"
)

func TestFilter(t *testing.T) {
	ids := []string{"a.md", "b.txt", "docs/c.md", "drafts/d.md", ".env", ".github/e.md", "docs/.git/f.md", "..data/g.md"}
	for _, c := range []struct{ include, exclude, want string }{
		{"", "", "a.md b.txt docs/c.md drafts/d.md"},
		{"**/*.md", "drafts/**", "a.md docs/c.md"},
		{"*.md", "", "a.md"},
		{"./docs/", "", "docs/c.md"},
		{"", "drafts", "a.md b.txt docs/c.md"},
		{"", "/drafts/ **/*.{txt,rst}", "a.md docs/c.md"},
		{"**/*.md .github/**", "", "a.md docs/c.md drafts/d.md .github/e.md"},
		{"**/.* **/.*/**", "", ".env .github/e.md docs/.git/f.md"},
	} {
		filter, err := source.NewFilter(strings.Fields(c.include), strings.Fields(c.exclude))
		if err != nil {
			t.Fatal(err)
		}
		kept := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !filter.Keeps(id) })
		if got := strings.Join(kept, " "); got != c.want {
			t.Errorf("include %q, exclude %q: kept %q, want %q", c.include, c.exclude, got, c.want)
		}
	}
}

func TestABadPatternIsNamed(t *testing.T) {
	if _, err := source.NewFilter(nil, []string{"fine", "[a"}); err == nil || !strings.Contains(err.Error(), `exclude[1]: "[a"`) {
		t.Errorf("got %v", err)
	}
}
