//go:build unix

package source_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tree makes files in a folder. A content that begins with "-> " makes a link.
func tree(t *testing.T, dir string, files map[string]string) string {
	t.Helper()
	for name, content := range files {
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if target, ok := strings.CutPrefix(content, "-> "); ok {
			must(t, os.Symlink(target, path))
		} else {
			must(t, os.WriteFile(path, []byte(content), 0o644))
		}
	}
	return dir
}

func TestFilesKeepTheContract(t *testing.T) {
	sourcetest.Run(t, func(t *testing.T, filter source.Filter) sourcetest.Fixture {
		dir := t.TempDir()
		return sourcetest.Fixture{
			Source: source.Files{Dir: dir, Filter: filter},
			Put:    func(path, content string) { tree(t, dir, map[string]string{path: content}) },
			Remove: func(path string) { must(t, os.Remove(filepath.Join(dir, path))) },
			Break:  func() { must(t, os.RemoveAll(dir)) },
		}
	})
}

func TestMemoryKeepsTheContract(t *testing.T) {
	sourcetest.Run(t, func(_ *testing.T, filter source.Filter) sourcetest.Fixture {
		documents := map[string][]byte{}
		return sourcetest.Fixture{
			Source: source.Memory{Documents: documents, Filter: filter},
			Put:    func(path, content string) { documents[path] = []byte(content) },
			Remove: func(path string) { delete(documents, path) },
		}
	})
}

func TestWhatAFolderHolds(t *testing.T) {
	for name, c := range map[string]struct {
		files, want map[string]string
	}{
		"links stay inside and never loop": {
			files: map[string]string{
				"../secret": "secret", "a/real": "text", "alias": "-> a/real", "out": "-> ../secret", "up": "-> ..",
				"a/loop": "-> ..", "ping": "-> pong", "pong": "-> ping", "dangling": "-> nowhere",
			},
			want: map[string]string{"a/real": "text", "alias": "text"},
		},
		"a mounted ConfigMap has each key once": {
			files: map[string]string{"..2026_01/faq.md": "text", "..data": "-> ..2026_01", "faq.md": "-> ..data/faq.md"},
			want:  map[string]string{"faq.md": "text"},
		},
		"the state folder and lost+found are left out": {
			files: map[string]string{"state/default.db": "", "lost+found/1": "", "other/state/kept": "text"},
			want:  map[string]string{"other/state/kept": "text"},
		},
		"a name that is not UTF-8 is spelt out": {
			files: map[string]string{"caf\xe9/a\\b.txt": "latin", `plain\xe9.txt`: "as written"},
			want:  map[string]string{`caf\xe9/a\x5cb.txt`: "latin", `plain\xe9.txt`: "as written"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := tree(t, filepath.Join(t.TempDir(), "root"), c.files)
			must(t, syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o644))
			if diff := cmp.Diff(c.want, sourcetest.Contents(t, source.Files{Dir: dir, Skip: filepath.Join(dir, "state")})); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestAPathCannotLeaveItsVolume(t *testing.T) {
	dir := tree(t, t.TempDir(), map[string]string{"token/secret": "secret", "volume/docs": "-> ../token"})
	err := source.Files{Dir: filepath.Join(dir, "volume"), Path: "docs"}.List(t.Context(), func(source.Item) error { return nil })
	if err == nil || !strings.Contains(err.Error(), "escapes") {
		t.Errorf("got %v", err)
	}
}

func TestAVersionShowsEveryEdit(t *testing.T) {
	dir := tree(t, t.TempDir(), map[string]string{"a": "one"})
	version := func() string { return sourcetest.List(t, source.Files{Dir: dir})["a"].Version }
	now := time.Now()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(now))
		if v := version(); v != "" {
			t.Errorf("a file that could change again within its clock's step has the version %q", v)
		}
		time.Sleep(time.Hour)
		before := version()
		if before == "" || version() != before {
			t.Fatalf("a file at rest has the version %q, then %q", before, version())
		}
		info, err := os.Stat(filepath.Join(dir, "a"))
		must(t, err)
		// Under the fake clock the edit may fall in the real one's same step, so it is made until one shows.
		for range 100_000 {
			tree(t, dir, map[string]string{"a": "two"})
			must(t, os.Chtimes(filepath.Join(dir, "a"), info.ModTime(), info.ModTime()))
			if version() != before {
				return
			}
		}
		t.Error("an edit that keeps the size and the modification time keeps the version")
	})
}
