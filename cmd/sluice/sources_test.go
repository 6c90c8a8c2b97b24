package main

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/source/git/gittest"
	"github.com/sluice-operator/sluice/runtime/source/s3/s3test"
)

// sample writes one of config/samples as job.yaml, to run once and with its example server replaced.
func (p project) sample(name, example, server string, others ...string) {
	text, err := os.ReadFile("../../config/samples/" + name + ".yaml")
	p.must(err)
	job := strings.NewReplacer(example, server, "  mode: continuous\n  interval: 2m\n", "").Replace(string(text))
	p.write("job.yaml", strings.Join(append(others, job+"  maxAttempts: 1\n  embedding: {hashed: {}}"), "\n---\n"))
}

// flaky is a server that a test can take down.
type flaky struct {
	http.Handler
	down atomic.Bool
}

func (f *flaky) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if f.down.Load() {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	f.Handler.ServeHTTP(w, r)
}

// follows checks a source that holds apples and bananas: that nothing is read again, that an outage
// prunes nothing, and that the bananas go once they are removed.
func (p project) follows(server *flaky, link string, downloads func() int, removeBananas func()) {
	p.Helper()
	run := []string{"run", "-f", "job.yaml"}
	p.mentions(p.sluice(run...), "2 seen: 2 indexed")
	p.mentions(p.sluice("search", "-k", "1", "-o", "json", "apples"), link)
	before := downloads()
	if p.mentions(p.sluice(run...), "2 unchanged"); downloads() != before {
		p.Errorf("%d downloads became %d", before, downloads())
	}
	server.down.Store(true)
	p.mentions(p.fails(exitFailed, run...), "spec.sources[0]", "!hidden")
	p.mentions(p.sluice("export"), "apples", "bananas")
	server.down.Store(false)
	removeBananas()
	p.mentions(p.sluice(run...), "1 unchanged", "1 deleted")
	p.mentions(p.sluice("export"), "apples", "!bananas")
}

func TestTheS3Sample(t *testing.T) {
	p, bucket := newProject(t), s3test.New(t, "company")
	bucket.Put("reports/a 1+1%.txt", "apples")
	bucket.Put("reports/b.HTML", "<p>bananas<script>x()</script>")
	bucket.Put("other/c.txt", "cherries")
	server := &flaky{Handler: bucket}
	p.sample("s3", "https://s3.example.com", p.host(server), secret("s3", "stringData: {AWS_ACCESS_KEY_ID: id, AWS_SECRET_ACCESS_KEY: hidden}"))
	p.follows(server, "s3://company/reports/a", bucket.Downloads, func() { bucket.Remove("reports/b.HTML") })

	// The same object in another place gets another link, and costs nothing.
	bucket.Put("moved/a 1+1%.txt", "apples")
	job, err := os.ReadFile(p.dir + "/job.yaml")
	p.must(err)
	p.write("job.yaml", strings.Replace(string(job), "reports/", "moved/", 1))
	p.mentions(p.sluice("run", "-f", "job.yaml")+p.sluice("export"), "1 cut: 0 embedded", "s3://company/moved/")
}

func TestTheGitSample(t *testing.T) {
	p, repo := newProject(t), gittest.New(t)
	repo.Commit(map[string]string{"a.md": "apples", "deep/b.md": "bananas", "main.go": "package main"})
	var fetches atomic.Int64
	server := &flaky{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			fetches.Add(1)
		}
		repo.ServeHTTP(w, r)
	})}
	url := p.host(server) + gittest.Path
	p.sample("git", "https://git.example.com/platform/docs.git", url, secret("git", "stringData: {token: hidden}"))
	p.follows(server, url, func() int { return int(fetches.Load()) }, func() { repo.Remove("deep/b.md") })

	repo.Commit(map[string]string{"film.md": "version https://git-lfs.github.com/spec/v1\noid sha256:" + strings.Repeat("a", 64) + "\nsize 9\n"})
	p.job(fmt.Sprintf("embedding: {hashed: {}}, sources: [{name: code, git: {url: %q}}]", repo.FileURL()))
	p.mentions(p.sluice("run", "-f", "job.yaml"), "3 seen: 2 indexed, 0 unchanged, 1 ignored")
	p.mentions(p.sluice("failures", "-f", "job.yaml"), "film.md", "Git LFS")
}

func TestTheWebSample(t *testing.T) {
	p := newProject(t)
	var statuses sync.Map
	var downloads atomic.Int64
	pages := map[string]string{"/a": "<nav>menu</nav><main>apples \xe9</main>", "/b": "<p>bananas", "/blog/c": "<p>cherries"}
	server := &flaky{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status, broken := statuses.Load(r.URL.Path)
		switch page := pages[r.URL.Path]; {
		case r.URL.Path == "/sitemap.xml":
			fmt.Fprint(w, `<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">`)
			for path := range pages {
				fmt.Fprintf(w, "<url><loc>http://%s%s</loc></url>", r.Host, path)
			}
			fmt.Fprint(w, "</urlset>")
		case broken:
			w.WriteHeader(status.(int))
		case page == "":
			http.NotFound(w, r)
		default:
			if r.Header.Get("If-None-Match") == "" {
				downloads.Add(1)
			}
			w.Header().Set("ETag", `"1"`)
			w.Header().Set("Content-Type", "text/html; charset=iso-8859-7")
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(page))
		}
	})}
	url := p.host(server)
	p.sample("web", "https://www.example.com", url)
	p.follows(server, `"url": "`+url+`/a"`, func() int { return int(downloads.Load()) }, func() {
		statuses.Store("/b", http.StatusBadGateway)
		p.mentions(p.fails(exitDocumentsFailed, "run", "-f", "job.yaml"), "1 failed", "502")
		p.mentions(p.sluice("export"), `"apples ι"`, "bananas")
		statuses.Store("/b", http.StatusGone)
	})
}

func TestASourceMayStateItsEncoding(t *testing.T) {
	p := newProject(t)
	p.write("docs/a.txt", "\x90\x85\x96\xe5")
	source := "embedding: {hashed: {}}, sources: [{name: docs, files: {path: docs}, encoding: %s}]"
	p.job(fmt.Sprintf(source, "klingon"))
	p.mentions(p.fails(exitUsage, "run", "-f", "job.yaml"), "spec.sources[0].encoding", "klingon")
	for encoding, text := range map[string]string{"shift_jis": "水門", "ibm866": "РЕЦх"} {
		p.job(fmt.Sprintf(source, encoding))
		p.sluice("run", "-f", "job.yaml")
		p.mentions(p.sluice("export"), text)
	}
}
