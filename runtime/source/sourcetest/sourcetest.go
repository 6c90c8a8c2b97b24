// Package sourcetest holds the contract test that every source passes.
package sourcetest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/source"
)

// Fixture is a source that a test can change.
type Fixture struct {
	source.Source
	// Put and Remove change a document, by its path.
	Put    func(path, content string)
	Remove func(path string)
	// Break, if the source can have an outage, starts one.
	Break func()
	// ID gives the id of a path, where that is not the path itself.
	ID func(path string) string
}

// Run tests a kind of source. open returns an empty one that applies a filter.
func Run(t *testing.T, open func(*testing.T, source.Filter) Fixture) {
	t.Helper()
	documents := map[string]string{
		"a.md": "first", "empty.txt": "", "deep/er/b.txt": "second", "spaces and+plus 100%.txt": "third", "città/文档.md": "fourth",
	}
	filled := func(t *testing.T, filter source.Filter) Fixture {
		f := open(t, filter)
		if f.ID == nil {
			f.ID = func(path string) string { return path }
		}
		for path, content := range documents {
			f.Put(path, content)
		}
		return f
	}

	t.Run("every document is listed once and opens", func(t *testing.T) {
		f := filled(t, source.Filter{})
		want := map[string]string{}
		for path, content := range documents {
			want[f.ID(path)] = content
		}
		if diff := cmp.Diff(want, Contents(t, f)); diff != "" {
			t.Error(diff)
		}
	})
	t.Run("an edit of the same length changes the version", func(t *testing.T) {
		f := filled(t, source.Filter{})
		before := List(t, f)[f.ID("a.md")]
		f.Put("a.md", "FIRST")
		if after := List(t, f)[f.ID("a.md")]; after.Version != "" && after.Version == before.Version {
			t.Errorf("the version is still %q", after.Version)
		}
		if got := Contents(t, f)[f.ID("a.md")]; got != "FIRST" {
			t.Errorf("read %q", got)
		}
	})
	t.Run("a removed document is not listed and is gone", func(t *testing.T) {
		f := filled(t, source.Filter{})
		f.Remove("a.md")
		if _, listed := List(t, f)[f.ID("a.md")]; listed {
			t.Error("it is still listed")
		}
		if gone, err := isGone(t, f, f.ID("a.md")); !gone {
			t.Errorf("opening it: %v", err)
		}
	})
	t.Run("a document is as it was when another changes", func(t *testing.T) {
		f := filled(t, source.Filter{})
		id := f.ID("deep/er/b.txt")
		listed := List(t, f)[id]
		before, _ := Read(t, f, id)
		if before.ID != id || listed.Version != "" && before.Version != listed.Version {
			t.Errorf("listed as %+v, opened as %+v", listed, before)
		}
		f.Put("a.md", "changed")
		if again := List(t, f)[id]; listed.Version != "" && again.Version != listed.Version {
			t.Errorf("its version went from %q to %q", listed.Version, again.Version)
		}
		after, _ := Read(t, f, id)
		if diff := cmp.Diff(before.Metadata, after.Metadata); diff != "" {
			t.Errorf("its metadata, which is part of its digest, changed: %s", diff)
		}
	})
	t.Run("documents open during listings", func(t *testing.T) {
		f := filled(t, source.Filter{})
		var group errgroup.Group
		for path, content := range documents {
			group.Go(func() error { return f.List(t.Context(), func(source.Item) error { return nil }) })
			group.Go(func() error {
				_, got, err := read(t.Context(), f, f.ID(path))
				if err == nil && got != content {
					err = fmt.Errorf("%q holds %q", path, got)
				}
				return err
			})
		}
		if err := group.Wait(); err != nil {
			t.Error(err)
		}
	})
	t.Run("the filter chooses", func(t *testing.T) {
		filter, err := source.NewFilter([]string{"**/*.txt"}, []string{"deep/**", "empty*"})
		if err != nil {
			t.Fatal(err)
		}
		f := filled(t, filter)
		f.Put(".hidden/c.txt", "hidden")
		if diff := cmp.Diff([]string{f.ID("spaces and+plus 100%.txt")}, slices.Collect(maps.Keys(List(t, f)))); diff != "" {
			t.Error(diff)
		}
	})
	t.Run("a listing that is cut short is an error", func(t *testing.T) {
		f := filled(t, source.Filter{})
		enough, visits := errors.New("enough"), 0
		if err := f.List(t.Context(), func(source.Item) error { visits++; return enough }); !errors.Is(err, enough) || visits != 1 {
			t.Errorf("after %d visits: %v", visits, err)
		}
		ended, end := context.WithCancel(t.Context())
		end()
		if f.List(ended, func(source.Item) error { return nil }) == nil {
			t.Error("no error under a context that has ended")
		}
		if f.Break != nil {
			f.Break()
			if f.List(t.Context(), func(source.Item) error { return nil }) == nil {
				t.Error("no error in an outage")
			}
			if gone, _ := isGone(t, f, f.ID("a.md")); gone {
				t.Error("an outage is taken for a deletion")
			}
		}
	})
}

// List returns a source's items by id.
func List(t *testing.T, src source.Source) map[string]source.Item {
	t.Helper()
	items := map[string]source.Item{}
	if err := src.List(t.Context(), func(item source.Item) error {
		if _, twice := items[item.ID]; twice {
			t.Errorf("%q is listed twice", item.ID)
		}
		items[item.ID] = item
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return items
}

// Contents returns the content of each document that a source lists, by id.
func Contents(t *testing.T, src source.Source) map[string]string {
	t.Helper()
	contents := map[string]string{}
	for id := range List(t, src) {
		_, contents[id] = Read(t, src, id)
	}
	return contents
}

// Read returns a document as Open describes it, and its content.
func Read(t *testing.T, src source.Source, id string) (source.Item, string) {
	t.Helper()
	item, content, err := read(t.Context(), src, id)
	if err != nil {
		t.Fatalf("reading %q: %v", id, err)
	}
	return item, content
}

func read(ctx context.Context, src source.Source, id string) (source.Item, string, error) {
	doc, err := src.Open(ctx, id)
	if err != nil {
		return source.Item{}, "", err
	}
	content, err := io.ReadAll(doc)
	return doc.Item, string(content), errors.Join(err, doc.Close())
}

// isGone accepts both ways for a source to say so.
func isGone(t *testing.T, src source.Source, id string) (bool, error) {
	item, _, err := read(t.Context(), src, id)
	return item.Deleted || errors.Is(err, source.ErrGone), err
}

// ListError returns the error of a listing that is expected to fail.
func ListError(t *testing.T, src source.Source) error {
	t.Helper()
	err := src.List(t.Context(), func(source.Item) error { return nil })
	if err == nil {
		t.Fatal("the listing did not fail")
	}
	return err
}

// Hidden is for the tests' passwords and tokens to contain. No error may.
const Hidden = "s3cr3t"

// Says checks that an error holds each of some phrases, and no secret.
func Says(t *testing.T, err error, phrases ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one that says %q", phrases)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error does not say %q: %v", phrase, err)
		}
	}
	if strings.Contains(err.Error(), Hidden) {
		t.Errorf("the error gives a secret away: %v", err)
	}
}
