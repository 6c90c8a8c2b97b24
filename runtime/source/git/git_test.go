package git_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/git"
	"github.com/sluice-operator/sluice/runtime/source/git/gittest"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

type files = map[string]string

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, o git.Options) *git.Source {
	t.Helper()
	if o.Dir == "" {
		o.Dir = filepath.Join(t.TempDir(), "missing")
	}
	o.MaxAttempts = 1
	src, err := git.New(o)
	must(t, err)
	t.Cleanup(func() { must(t, src.Close()) })
	return src
}

func holds(t *testing.T, src source.Source, want files) {
	t.Helper()
	if diff := cmp.Diff(want, sourcetest.Contents(t, src)); diff != "" {
		t.Errorf("%.1000s", diff)
	}
}

func secret(keys map[string]string) func() (map[string][]byte, error) {
	return func() (map[string][]byte, error) {
		data := map[string][]byte{}
		for name, value := range keys {
			data[name] = []byte(value)
		}
		return data, nil
	}
}

// noise is text that does not compress, and differs by its seed.
func noise(seed byte, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // It never fails.
	return string(data)
}

// eachWay runs a test for each way to reach a repository.
func eachWay(t *testing.T, test func(t *testing.T, reach func(*testing.T, *gittest.Repo) git.Options)) {
	for name, reach := range map[string]func(*testing.T, *gittest.Repo) git.Options{
		"file": func(_ *testing.T, repo *gittest.Repo) git.Options { return git.Options{URL: repo.FileURL()} },
		"http": func(t *testing.T, repo *gittest.Repo) git.Options {
			server := httptest.NewServer(repo)
			t.Cleanup(server.Close)
			return git.Options{URL: server.URL + gittest.Path}
		},
		"ssh": func(t *testing.T, repo *gittest.Repo) git.Options {
			server := serveSSH(t, repo)
			return git.Options{URL: server.url, Secret: secret(server.keys)}
		},
	} {
		t.Run(name, func(t *testing.T) { test(t, reach) })
	}
}

func TestARepositoryKeepsTheContract(t *testing.T) {
	eachWay(t, func(t *testing.T, reach func(*testing.T, *gittest.Repo) git.Options) {
		sourcetest.Run(t, func(t *testing.T, filter source.Filter) sourcetest.Fixture {
			repo := gittest.New(t)
			o := reach(t, repo)
			o.Filter = filter
			return sourcetest.Fixture{
				Source: open(t, o),
				Put:    func(path, content string) { repo.Commit(files{path: content}) },
				Remove: func(path string) { repo.Remove(path) },
				Break:  func() { must(t, os.RemoveAll(filepath.Join(repo.Dir, ".git"))) },
			}
		})
	})
}

func TestARefChoosesTheCommit(t *testing.T) {
	eachWay(t, func(t *testing.T, reach func(*testing.T, *gittest.Repo) git.Options) {
		repo := gittest.New(t)
		o := reach(t, repo)
		sourcetest.Says(t, sourcetest.ListError(t, open(t, o)), "no default branch")

		buried := repo.Commit(files{"a": "buried"})
		for range 10 {
			repo.Commit(nil)
		}
		repo.Commit(files{"a": "tagged"})
		repo.Git("tag", "light")
		repo.Git("tag", "both")
		repo.Git("tag", "--message=One", "v1")
		repo.Git("tag", "--message=Again", "nested", "v1")
		repo.Git("tag", "tree", "HEAD^{tree}")
		repo.Commit(files{"a": "on main"})
		repo.Git("branch", "both")
		repo.Git("switch", "--create", "release/2")
		tip := repo.Commit(files{"a": "default"})
		repo.Git("pack-refs", "--all")

		for ref, want := range map[string]string{
			"": "default", "HEAD": "default", "main": "on main", "refs/heads/main": "on main", "light": "tagged", "v1": "tagged",
			"nested": "tagged", "both": "on main", "refs/tags/both": "tagged", tip: "default", buried: "buried",
		} {
			o.Ref = ref
			holds(t, open(t, o), files{"a": want})
		}
		for ref, want := range map[string]string{
			"master": `no branch or tag "master"`, buried[:8]: "all 40 digits", strings.Repeat("1", 40): "no commit 1111", "tree": "names a tree",
		} {
			o.Ref = ref
			sourcetest.Says(t, sourcetest.ListError(t, open(t, o)), want)
		}
	})
}

func TestWhatACommitHolds(t *testing.T) {
	eachWay(t, func(t *testing.T, reach func(*testing.T, *gittest.Repo) git.Options) {
		repo := gittest.New(t)
		const pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"
		must(t, os.Symlink("a.md", filepath.Join(repo.Dir, "link.md")), os.WriteFile(filepath.Join(repo.Dir, "run.sh"), []byte("exit"), 0o755))
		repo.Commit(files{"a.md": "text", "caf\xe9.md": "latin", "big.pdf": pointer, "about.md": "A pointer:\n" + pointer})
		repo.Git("update-index", "--add", "--cacheinfo", "160000,"+strings.Repeat("1", 40)+",module")
		repo.Git("commit", "--message=Add a submodule")
		must(t, os.WriteFile(filepath.Join(repo.Dir, "a.md"), []byte("not committed"), 0o644))

		o := reach(t, repo)
		src := open(t, o)
		if _, err := src.Open(t.Context(), "big.pdf"); !errors.Is(err, git.ErrLFSPointer) || !errors.Is(err, source.ErrNoContent) {
			t.Errorf("opening a pointer: %v", err)
		}
		if item, _ := sourcetest.Read(t, src, "a.md"); item.Version != repo.Git("rev-parse", "HEAD:a.md") || item.Size != 4 {
			t.Errorf("opened as %+v", item)
		}
		o.Filter, _ = source.NewFilter(nil, []string{"big.pdf"})
		holds(t, open(t, o), files{"a.md": "text", `caf\xe9.md`: "latin", "run.sh": "exit", "about.md": "A pointer:\n" + pointer})
	})
}

func TestRewrittenHistoryIsFollowed(t *testing.T) {
	eachWay(t, func(t *testing.T, reach func(*testing.T, *gittest.Repo) git.Options) {
		repo := gittest.New(t)
		first := repo.Commit(files{"a": "one"})
		repo.Commit(files{"a": "two", "b": "two"})
		src := open(t, reach(t, repo))
		holds(t, src, files{"a": "two", "b": "two"})

		repo.Git("reset", "--hard", first)
		holds(t, src, files{"a": "one"})

		repo.Git("update-ref", "-d", "refs/heads/main")
		repo.Commit(files{"c": "a new root"})
		repo.Git("reflog", "expire", "--expire=now", "--all")
		repo.Git("gc", "--prune=now")
		holds(t, src, files{"a": "one", "c": "a new root"})
	})
}

func TestAnOpenFileOutlivesItsCommit(t *testing.T) {
	eachWay(t, func(t *testing.T, reach func(*testing.T, *gittest.Repo) git.Options) {
		repo := gittest.New(t)
		repo.Commit(files{"a": "one"})
		src := open(t, reach(t, repo))
		sourcetest.List(t, src)
		large := strings.Repeat("large enough to be streamed\n", 320_000)
		repo.Commit(files{"large": large})
		sourcetest.List(t, src)
		doc, err := src.Open(t.Context(), "large")
		must(t, err)
		repo.Remove("large")
		holds(t, src, files{"a": "one"})
		if got, err := io.ReadAll(doc); string(got) != large || doc.Close() != nil {
			t.Errorf("read %d bytes: %v", len(got), err)
		}
	})
}

func TestALocalRepositoryIsReadWithoutGit(t *testing.T) {
	repo, elsewhere := gittest.New(t), t.TempDir()
	repo.Commit(files{"a": "text"})
	repo.Git("clone", "--bare", ".", elsewhere+"/bare")
	repo.Git("clone", "--shared", ".", elsewhere+"/shared")
	repo.Git("clone", "--depth=1", repo.FileURL(), elsewhere+"/shallow")
	repo.Git("worktree", "add", "--detach", elsewhere+"/work tree")
	t.Setenv("PATH", "")
	for _, dir := range []string{repo.Dir, repo.Dir + "/.git", elsewhere + "/bare", elsewhere + "/shared", elsewhere + "/shallow", elsewhere + "/work%20tree"} {
		holds(t, open(t, git.Options{URL: "file://" + dir}), files{"a": "text"})
	}
	sourcetest.Says(t, sourcetest.ListError(t, open(t, git.Options{URL: "file://" + elsewhere})), "not a repository")
}

func TestALocalRepositoryMayBeRepackedAfterAListing(t *testing.T) {
	repo := gittest.New(t)
	repo.Commit(files{"a": "text"})
	src := open(t, git.Options{URL: repo.FileURL()})
	sourcetest.List(t, src)
	repo.Commit(files{"b": "more"})
	repo.Git("gc")
	sourcetest.List(t, src)
	repo.Commit(files{"c": "more"})
	repo.Git("gc")
	if _, got := sourcetest.Read(t, src, "a"); got != "text" {
		t.Errorf("read %q", got)
	}
}

func TestSHA256IsRefusedByName(t *testing.T) {
	eachWay(t, func(t *testing.T, reach func(*testing.T, *gittest.Repo) git.Options) {
		repo := gittest.New(t)
		must(t, os.RemoveAll(filepath.Join(repo.Dir, ".git")))
		repo.Git("init", "--object-format=sha256")
		repo.Commit(files{"a": "text"})
		sourcetest.Says(t, sourcetest.ListError(t, open(t, reach(t, repo))), "SHA-256")
	})
}

func TestTreesThatSpellTooManyPathsAreRefused(t *testing.T) {
	repo := gittest.New(t)
	repo.Commit(files{"a": "text"})
	tree := repo.Git("rev-parse", "HEAD^{tree}")
	for range 30 {
		entries := filepath.Join(t.TempDir(), "tree")
		var hash []byte
		_, err := fmt.Sscanf(tree, "%x", &hash)
		name := strings.Repeat("n", 200)
		must(t, err, os.WriteFile(entries, fmt.Appendf(nil, "40000 %s1\x00%s40000 %s2\x00%s", name, hash, name, hash), 0o644))
		tree = repo.Git("hash-object", "-w", "-t", "tree", entries)
	}
	src := open(t, git.Options{URL: repo.FileURL(), Ref: repo.Git("commit-tree", "-m", "Repeat", tree)})
	sourcetest.Says(t, sourcetest.ListError(t, src), "256 MiB")
}

func TestABadOptionIsNamed(t *testing.T) {
	for _, c := range []struct{ url, ref, field string }{
		{"", "", "url: "},
		{"./docs", "", "url: "},
		{"file://docs/here", "", "url: "},
		{"git://host.test/repo", "", "url: "},
		{"https:///repo", "", "url: "},
		{"me:" + sourcetest.Hidden + "@host.test:repo", "", "url: "},
		{"https://" + sourcetest.Hidden + "@host.test/%", "", "url: "},
		{"https://host.test/repo?token=" + sourcetest.Hidden, "", "url: "},
		{"https://host.test/repo", "main~1", "ref: "},
		{"git@host.test:repo", "", "credentialsSecretRef: "},
	} {
		_, err := git.New(git.Options{URL: c.url, Ref: c.ref})
		if sourcetest.Says(t, err); !strings.HasPrefix(err.Error(), c.field) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
