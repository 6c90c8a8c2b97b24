// Package gittest makes repositories with the git command, and serves them, for tests.
package gittest

import (
	"bytes"
	"net/http"
	"net/http/cgi"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Env keeps git from the machine's settings, and from starting work that outlives a test.
var Env = []string{
	"GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL=" + os.DevNull,
	"GIT_CONFIG_COUNT=2", "GIT_CONFIG_KEY_0=gc.auto", "GIT_CONFIG_VALUE_0=0", "GIT_CONFIG_KEY_1=maintenance.auto", "GIT_CONFIG_VALUE_1=false",
	"GIT_AUTHOR_NAME=Test", "GIT_AUTHOR_EMAIL=test@example.com", "GIT_COMMITTER_NAME=Test", "GIT_COMMITTER_EMAIL=test@example.com",
}

// Path is where a Repo's handler serves it.
const Path = "/repo.git"

// Repo is a working copy on the branch main, and an http.Handler that serves it at Path through
// git http-backend.
type Repo struct {
	Dir string
	t   testing.TB
}

// New returns a repository with no commits, which ends with the test.
func New(t testing.TB) *Repo {
	t.Helper()
	r := &Repo{Dir: t.TempDir(), t: t}
	r.Git("init", "--quiet", "--initial-branch=main", "--template=")
	return r
}

// FileURL is the URL to read the repository in place.
func (r *Repo) FileURL() string { return (&url.URL{Scheme: "file", Path: r.Dir}).String() }

// Git runs a command in the repository, and returns what it printed.
func (r *Repo) Git(args ...string) string {
	r.t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command("git", args...)
	// Nothing else is inherited: under a hook, GIT_DIR would name the developer's own repository.
	cmd.Dir, cmd.Env, cmd.Stderr = r.Dir, append([]string{"PATH=" + os.Getenv("PATH")}, Env...), &stderr
	out, err := cmd.Output()
	if err != nil {
		r.t.Fatalf("git %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// Commit writes files by their paths, commits the working copy, and returns the commit's id.
func (r *Repo) Commit(files map[string]string) string {
	r.t.Helper()
	for path, content := range files {
		file := filepath.Join(r.Dir, path)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			r.t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(content), 0o644); err != nil {
			r.t.Fatal(err)
		}
	}
	r.Git("add", "--all")
	r.Git("commit", "--quiet", "--allow-empty", "--message=Change")
	return r.Git("rev-parse", "HEAD")
}

// Remove commits the deletion of files, and returns the commit's id.
func (r *Repo) Remove(paths ...string) string {
	r.t.Helper()
	r.Git(append([]string{"--literal-pathspecs", "rm", "--quiet", "--"}, paths...)...)
	return r.Commit(nil)
}

func (r *Repo) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	program, err := exec.LookPath("git")
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	if !strings.HasPrefix(req.URL.Path, Path+"/") {
		http.NotFound(w, req)
		return
	}
	backend := cgi.Handler{
		Path: program, Args: []string{"http-backend"}, Root: Path, Dir: r.Dir, Stderr: new(bytes.Buffer),
		Env: append([]string{"GIT_PROJECT_ROOT=" + filepath.Join(r.Dir, ".git"), "GIT_HTTP_EXPORT_ALL=1"}, Env...),
	}
	backend.ServeHTTP(w, req)
}
