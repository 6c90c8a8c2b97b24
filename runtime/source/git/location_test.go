package git

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestMetadataLeadsBackToTheFile(t *testing.T) {
	for _, c := range []struct{ url, ref, repository, link string }{
		{"https://me:token@github.com/o/r.git", "", "https://github.com/o/r.git", "https://github.com/o/r/blob/HEAD/docs/a%20b%23.md"},
		{"git@gitlab.com:o/g/r.git", "refs/tags/v1", "git@gitlab.com:o/g/r.git", "https://gitlab.com/o/g/r/-/blob/v1/docs/a%20b%23.md"},
		{"ssh://git@bitbucket.org/o/r", "main", "ssh://bitbucket.org/o/r", "https://bitbucket.org/o/r/src/main/docs/a%20b%23.md"},
		{"https://github.com/o/r", strings.Repeat("a", 40), "https://github.com/o/r", ""},
		{"https://token@host.test/r", "", "https://host.test/r", ""},
		{"file:///srv/docs", "", "file:///srv/docs", ""},
	} {
		where, err := parseLocation(c.url)
		if err != nil {
			t.Fatal(err)
		}
		want := map[string]any{"repository": c.repository}
		if c.link != "" {
			want["url"] = c.link
		}
		if diff := cmp.Diff(want, where.metadata(ref(c.ref), "docs/a b#.md")); diff != "" {
			t.Errorf("%s: %s", c.url, diff)
		}
	}
}
