package git_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/sluice-operator/sluice/runtime/source/git"
	"github.com/sluice-operator/sluice/runtime/source/git/gittest"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote/remotetest"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

const repoURL = "http://git.test" + gittest.Path

func openOn(t *testing.T, n *remotetest.Net, o git.Options) *git.Source {
	t.Helper()
	o.Dir = t.TempDir()
	src, err := git.NewOn(n.Network(), o)
	must(t, err)
	t.Cleanup(func() { must(t, src.Close()) })
	return src
}

func oneFile(t *testing.T) *gittest.Repo {
	repo := gittest.New(t)
	repo.Commit(files{"a": "text"})
	return repo
}

// guarded lets in one user, and repeats to any other what it was sent.
func guarded(repo *gittest.Repo, login string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user+":"+password != login {
			http.Error(w, "Not with "+user+" and "+password, http.StatusUnauthorized)
			return
		}
		repo.ServeHTTP(w, r)
	}
}

func movedTo(host string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "http://"+host+gittest.Path+"/info/refs?"+r.URL.RawQuery, http.StatusMovedPermanently)
	}
}

func TestCredentialsOverHTTP(t *testing.T) {
	repo := oneFile(t)
	for login, o := range map[string]git.Options{
		"me:pw":              {URL: repoURL, Secret: secret(files{"username": "me\n", "password": "pw\r\n"})},
		"x-access-token:tok": {URL: repoURL + "/", Secret: secret(files{"token": "tok\n"})},
		"oauth2:tok":         {URL: "http://oauth2@git.test" + gittest.Path, Secret: secret(files{"token": "tok"})},
		"me:p@w":             {URL: "http://me:p%40w@git.test" + gittest.Path},
	} {
		n := remotetest.New(t)
		n.Serve("git.test", remotetest.Public, guarded(repo, login))
		holds(t, openOn(t, n, o), files{"a": "text"})
	}

	n := remotetest.New(t)
	n.Serve("git.test", remotetest.Public, guarded(repo, "me:new"))
	sourcetest.Says(t, sourcetest.ListError(t, openOn(t, n, git.Options{URL: repoURL})), repoURL, "401", "set credentialsSecretRef")
	sourcetest.Says(t, sourcetest.ListError(t, openOn(t, n, git.Options{URL: "http://" + sourcetest.Hidden + "@git.test/r"})), "401")
	keys := files{"username": "me"}
	src := openOn(t, n, git.Options{URL: repoURL, Secret: secret(keys)})
	sourcetest.Says(t, sourcetest.ListError(t, src), "no key password or token")
	keys["password"] = sourcetest.Hidden
	sourcetest.Says(t, sourcetest.ListError(t, src), "check that the credentials are current")
	keys["password"] = "new"
	holds(t, src, files{"a": "text"})
}

func TestRedirects(t *testing.T) {
	repo, n := oneFile(t), remotetest.New(t)
	n.Serve("wiki.test", remotetest.Private, repo)
	n.Serve("anonymous.test", remotetest.OtherPublic, guarded(repo, ":"))
	n.Serve("locked.test", "203.0.113.3", guarded(repo, "me:pw"))
	n.Serve("turncoat.test", "203.0.113.4", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n.Point("turncoat.test", remotetest.Private)
		w.Header().Set("Connection", "close")
		repo.ServeHTTP(w, r)
	}))
	mux := http.NewServeMux()
	mux.Handle(gittest.Path+"/", guarded(repo, "me:pw"))
	for _, name := range []string{"git", "wiki", "anonymous", "locked", "turncoat"} {
		mux.Handle("GET /"+name+"/", movedTo(name+".test"))
	}
	n.Serve("git.test", remotetest.Public, mux)
	to := func(name string) *git.Source {
		return openOn(t, n, git.Options{URL: "http://git.test/" + name, Secret: secret(files{"username": "me", "password": "pw"})})
	}
	holds(t, to("git"), files{"a": "text"})
	holds(t, to("anonymous"), files{"a": "text"})
	sourcetest.Says(t, sourcetest.ListError(t, to("locked")), "the credentials do not follow")
	sourcetest.Says(t, sourcetest.ListError(t, to("wiki")), "private")
	sourcetest.Says(t, sourcetest.ListError(t, to("turncoat")), "private")
	if slices.Contains(n.Dialled(), remotetest.Private) {
		t.Errorf("dialled %v", n.Dialled())
	}
}

func TestACommitThatIsRefusedIsSoughtInTheRecentHistory(t *testing.T) {
	repo := gittest.New(t)
	repo.Commit(files{"a": noise(1, 100_000)})
	repo.Commit(files{"a": "text"})
	for range 8 {
		repo.Commit(nil)
	}
	wanted := repo.Commit(nil)
	repo.Commit(files{"a": "later"})
	for _, status := range []int{http.StatusOK, http.StatusBadRequest} {
		var posts atomic.Int64
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method != http.MethodPost || posts.Add(1) > 1 {
				repo.ServeHTTP(w, r)
				return
			}
			w.Header().Set("Content-Type", "application/x-git-upload-pack-result")
			w.WriteHeader(status)
		}))
		t.Cleanup(server.Close)
		o := git.Options{URL: server.URL + gittest.Path, Ref: wanted, Dir: t.TempDir()}
		holds(t, open(t, o), files{"a": "text"})
		eachFile(t, o.Dir, func(path string, size int64) {
			if size > 10_000 {
				t.Errorf("%s has %d bytes, and so the oldest commit", path, size)
			}
		})
	}
}

func TestAFetchIsTriedAgainWhereThatMayHelp(t *testing.T) {
	repo := oneFile(t)
	// half sends half of git's answer to the request for a pack.
	half := func(then func(*http.Request)) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			answer := httptest.NewRecorder()
			repo.ServeHTTP(answer, r)
			w.Header().Set("Content-Type", answer.Header().Get("Content-Type"))
			_, _ = w.Write(answer.Body.Bytes()[:answer.Body.Len()/2])
			w.(http.Flusher).Flush()
			then(r)
		}
	}
	for name, c := range map[string]struct {
		method  string
		handler http.HandlerFunc
		want    string
		tries   int64
	}{
		"an outage":       {"GET", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }, "502", 3},
		"no repository":   {"GET", http.NotFound, "check url", 1},
		"a login page":    {"GET", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }, "not git's smart HTTP", 1},
		"refs that stall": {"GET", half(func(r *http.Request) { <-r.Context().Done() }), "stalled", 3},
		"refs cut short":  {"GET", half(func(*http.Request) {}), "reading its refs", 3},
		"a stalled pack":  {"POST", half(func(r *http.Request) { <-r.Context().Done() }), "stalled", 3},
		"half a pack":     {"POST", half(func(*http.Request) {}), "tried 3 times", 3},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var tries atomic.Int64
				n := remotetest.New(t)
				n.Serve("git.test", remotetest.Public, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if r.Method == c.method && tries.Add(1) <= c.tries {
						c.handler(w, r)
					} else {
						repo.ServeHTTP(w, r)
					}
				}))
				src := openOn(t, n, git.Options{URL: repoURL, MaxAttempts: 3})
				if sourcetest.Says(t, sourcetest.ListError(t, src), c.want); tries.Load() != c.tries {
					t.Errorf("%d tries", tries.Load())
				}
				holds(t, src, files{"a": "text"})
			})
		})
	}
}
