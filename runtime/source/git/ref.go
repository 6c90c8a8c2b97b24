package git

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
)

// ref is the spec's choice of a commit.
type ref string

func (r ref) isCommit() bool { return plumbing.IsHash(string(r)) }

func (r ref) short() string {
	return cmp.Or(strings.TrimPrefix(strings.TrimPrefix(string(r), "refs/heads/"), "refs/tags/"), "HEAD")
}

// names are the full names that r may stand for. A branch comes before a tag, as in git clone.
func (r ref) names() []string {
	switch {
	case r == "" || r == "HEAD":
		return []string{"HEAD"}
	case strings.HasPrefix(string(r), "refs/"):
		return []string{string(r)}
	}
	return []string{"refs/heads/" + string(r), "refs/tags/" + string(r)}
}

func (r ref) validate() error {
	if plumbing.ReferenceName(r.names()[0]).Validate() != nil {
		return fmt.Errorf("%q is not a name that git allows; give a branch, a tag or a whole commit id", r)
	}
	return nil
}

// resolve returns the commit or the tag that r names.
func (r ref) resolve(lookUp func(name string) (plumbing.Hash, bool)) (plumbing.Hash, error) {
	if r.isCommit() {
		return plumbing.NewHash(string(r)), nil
	}
	for _, name := range r.names() {
		if hash, ok := lookUp(name); ok {
			return hash, nil
		}
	}
	return plumbing.ZeroHash, r.missing()
}

func (r ref) missing() error {
	switch {
	case r.isCommit():
		return fmt.Errorf("it has no commit %s; check ref, and that a branch or a tag still leads to it", r)
	case r.short() == "HEAD":
		return errors.New("it has no default branch with a commit; push one, or set ref")
	case len(r) >= 7 && strings.Trim(string(r), "0123456789abcdef") == "":
		return fmt.Errorf("it has no branch or tag %q; for a commit, give all 40 digits in ref", r)
	}
	return fmt.Errorf("it has no branch or tag %q; check ref", r)
}
