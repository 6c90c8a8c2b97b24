package git_test

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/git"
	"github.com/sluice-operator/sluice/runtime/source/git/gittest"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

// metered serves a repository, and returns a function that gives the bytes of packs since its last call.
func metered(t *testing.T, repo *gittest.Repo) (git.Options, func() int) {
	var sent atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		if repo.ServeHTTP(answer, r); r.Method == http.MethodPost {
			sent.Add(int64(answer.Body.Len()))
		}
		w.Header().Set("Content-Type", answer.Header().Get("Content-Type"))
		_, _ = answer.Body.WriteTo(w)
	}))
	t.Cleanup(server.Close)
	return git.Options{URL: server.URL + gittest.Path, Dir: t.TempDir()}, func() int { return int(sent.Swap(0)) }
}

func eachFile(t *testing.T, dir string, visit func(path string, size int64)) {
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			visit(path, info.Size())
		}
		return err
	}))
}

func TestOnlyWhatChangedIsFetched(t *testing.T) {
	repo := gittest.New(t)
	want := files{"kept": noise(1, 100_000), "deep/edited": noise(2, 100_000)}
	repo.Commit(files{"kept": noise(3, 500_000)})
	repo.Commit(want)
	o, sent := metered(t, repo)
	run := func(name string, least, most int) {
		t.Helper()
		src := open(t, o)
		holds(t, src, want)
		if got := sent(); got < least || got > most {
			t.Errorf("%s fetched %d bytes", name, got)
		}
		must(t, src.Close())
	}
	run("the first run", 200_000, 205_000)
	run("a run with no change", 0, 0)

	repo.Commit(files{"passing": noise(4, 500_000)})
	repo.Remove("passing")
	for range 3 {
		want["deep/edited"] += "one more line"
		repo.Commit(want)
		run("a run after an edit", 1, 2000)
	}
	repo.Git("commit", "--amend", "--message=Reworded")
	run("a run after a rewrite", 1, 2000)
}

func TestTheFolderDoesNotGrow(t *testing.T) {
	repo := gittest.New(t)
	o, _ := metered(t, repo)
	src := open(t, o)
	for i := range byte(12) {
		want := files{"a": noise(i, 50_000)}
		repo.Commit(want)
		holds(t, src, want)
	}
	count, total := 0, int64(0)
	if eachFile(t, o.Dir, func(_ string, size int64) { count, total = count+1, total+size }); count > 7 || total > 105_000 {
		t.Errorf("it holds %d files of %d bytes", count, total)
	}
}

func TestADamagedFolderIsFetchedAgain(t *testing.T) {
	repo := gittest.New(t)
	o, _ := metered(t, repo)
	want := files{"a": "text"}
	// fill leaves a pack and some loose objects, and returns the folder's files.
	fill := func() (paths []string) {
		must(t, os.RemoveAll(o.Dir))
		src := open(t, o)
		for range 2 {
			want["b"] += "more"
			repo.Commit(want)
			holds(t, src, want)
		}
		must(t, src.Close())
		eachFile(t, o.Dir, func(path string, _ int64) { paths = append(paths, path) })
		return paths
	}
	for name, damage := range map[string]func(string) error{
		"lost":      os.Remove,
		"cut short": func(path string) error { return os.Truncate(path, 20) },
		"zeroed": func(path string) error {
			data, err := os.ReadFile(path)
			must(t, err)
			clear(data[len(data)/4:])
			return os.WriteFile(path, data, 0o600)
		},
	} {
		t.Run(name, func(t *testing.T) {
			for i := range len(fill()) {
				path, left := fill()[i], filepath.Join(o.Dir, "commit-left-by-a-kill")
				must(t, os.Chmod(path, 0o600), damage(path), os.Mkdir(left, 0o700))
				src := open(t, o)
				holds(t, src, want)
				must(t, src.Close())
				if _, err := os.Stat(left); err == nil {
					t.Error("what a kill left is still there")
				}
			}
		})
	}
}

func TestTheFolderMayBeEmptiedWhileInUse(t *testing.T) {
	repo := gittest.New(t)
	want := files{"a": "one"}
	repo.Commit(want)
	o, _ := metered(t, repo)
	src := open(t, o)
	sourcetest.List(t, src)
	must(t, os.RemoveAll(o.Dir))
	holds(t, src, want)

	must(t, os.RemoveAll(o.Dir))
	want["b"] = "two"
	repo.Commit(want)
	holds(t, src, want)
}

func TestASecondSourceLeavesTheFolderAlone(t *testing.T) {
	repo := gittest.New(t)
	repo.Commit(files{"a": "one"})
	o, sent := metered(t, repo)
	first, second, temporary := open(t, o), open(t, o), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	sourcetest.List(t, first)
	repo.Commit(files{"a": "two"})
	holds(t, second, files{"a": "two"})
	must(t, second.Close())
	sent()
	if _, got := sourcetest.Read(t, first, "a"); got != "one" || sent() != 0 {
		t.Errorf("the first now reads %q", got)
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("the second left %v", left)
	}
}

func TestOpenDoesNotWaitForAFetch(t *testing.T) {
	repo := gittest.New(t)
	repo.Commit(files{"a": "one", "b": "kept"})
	var hold atomic.Bool
	arrived, release := make(chan struct{}), make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && hold.Swap(false) {
			close(arrived)
			<-release
		}
		repo.ServeHTTP(w, r)
	}))
	defer server.Close()
	src := open(t, git.Options{URL: server.URL + gittest.Path})
	sourcetest.List(t, src)
	repo.Commit(files{"a": "two"})
	hold.Store(true)

	var listing errgroup.Group
	var done atomic.Bool
	listing.Go(func() error {
		defer done.Store(true)
		return src.List(t.Context(), func(source.Item) error { return nil })
	})
	<-arrived
	if _, got := sourcetest.Read(t, src, "a"); got != "one" {
		t.Errorf("during the fetch, read %q", got)
	}
	for close(release); !done.Load(); {
		sourcetest.Read(t, src, "a")
		sourcetest.Read(t, src, "b")
	}
	must(t, listing.Wait())
	if _, got := sourcetest.Read(t, src, "a"); got != "two" {
		t.Errorf("after the fetch, read %q", got)
	}
}
