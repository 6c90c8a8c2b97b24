package source

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Filter chooses documents by their ids. The zero Filter keeps all but the hidden ones.
type Filter struct {
	include, exclude []string
	// dotted holds the parts of include's patterns that begin with a dot: the hidden names wanted.
	dotted []string
}

// NewFilter keeps what matches one of include, if there is any, and none of exclude.
func NewFilter(include, exclude []string) (Filter, error) {
	var f Filter
	var err error
	if f.include, err = patterns("include", include); err != nil {
		return Filter{}, err
	}
	if f.exclude, err = patterns("exclude", exclude); err != nil {
		return Filter{}, err
	}
	for _, pattern := range f.include {
		for part := range strings.SplitSeq(pattern, "/") {
			if strings.HasPrefix(part, ".") {
				f.dotted = append(f.dotted, part)
			}
		}
	}
	return f, nil
}

// patterns checks a field's patterns, and accepts the usual spellings "./docs/**" and "drafts/".
func patterns(field string, written []string) ([]string, error) {
	cleaned := make([]string, len(written))
	for i, pattern := range written {
		if !doublestar.ValidatePattern(pattern) {
			return nil, fmt.Errorf("%s[%d]: %q is not a valid pattern: close its [ or {", field, i, pattern)
		}
		if strings.HasSuffix(pattern, "/") {
			pattern += "**"
		}
		cleaned[i] = strings.TrimPrefix(path.Clean(pattern), "/")
	}
	return cleaned, nil
}

// Keeps reports whether a document is wanted.
func (f Filter) Keeps(id string) bool {
	for dir := path.Dir(id); dir != "." && dir != "/"; dir = path.Dir(dir) {
		if !f.enters(dir) {
			return false
		}
	}
	return f.keepsFile(id)
}

// enters reports whether a folder can hold wanted documents, given that its parent can.
func (f Filter) enters(id string) bool {
	name := path.Base(id)
	if strings.HasPrefix(name, ".") {
		// Kubernetes keeps a second copy of a mounted ConfigMap under names with two dots.
		if strings.HasPrefix(name, "..") || !matches(f.dotted, name) {
			return false
		}
	}
	return !matches(f.exclude, id)
}

// keepsFile reports whether a file is wanted, given that its folder was entered.
func (f Filter) keepsFile(id string) bool {
	return f.enters(id) && (len(f.include) == 0 || matches(f.include, id))
}

func matches(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		return doublestar.MatchUnvalidated(pattern, name)
	})
}
