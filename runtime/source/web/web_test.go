package web_test

import (
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote/remotetest"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
	"github.com/sluice-operator/sluice/runtime/source/web"
)

// site answers by path, and keeps the requests.
type site struct {
	mu       sync.Mutex
	pages    map[string]http.HandlerFunc
	requests []*http.Request
}

type pages = map[string]http.HandlerFunc

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	page := s.pages[r.URL.Path]
	s.requests = append(s.requests, r)
	s.mu.Unlock()
	if page == nil {
		page = http.NotFound
	}
	page(w, r)
}

func (s *site) set(path string, page http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pages[path] = page
}

func (s *site) asked(path string) []*http.Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.requests), func(r *http.Request) bool { return r.URL.Path != path })
}

func text(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func redirect(to string) http.HandlerFunc {
	return http.RedirectHandler(to, http.StatusFound).ServeHTTP
}

func cutShort(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "1000")
		fmt.Fprint(w, body)
	}
}

func sitemap(root string, locations ...string) string {
	xml := "<" + root + ">"
	for _, location := range locations {
		xml += "<url><loc>" + html.EscapeString(location) + "</loc></url>"
	}
	return xml + "</" + root + ">"
}

// world is a public site, another one, and a private wiki.
type world struct {
	*testing.T
	net               *remotetest.Net
	site, other, wiki *site
}

// inWorld runs a test under a fake clock. The pages are site.test's.
func inWorld(t *testing.T, served pages, test func(w world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := world{t, remotetest.New(t), &site{pages: served}, &site{pages: pages{}}, &site{pages: pages{}}}
		w.net.Serve("site.test", remotetest.Public, w.site)
		w.net.Serve("other.test", remotetest.OtherPublic, w.other)
		w.net.Serve("wiki.test", remotetest.Private, w.wiki)
		test(w)
	})
}

func (w world) source(o web.Options) *web.Source {
	w.Helper()
	src, err := web.NewOn(w.net.Network(), o)
	if err != nil {
		w.Fatal(err)
	}
	w.Cleanup(func() { src.Close() })
	return src
}

func (w world) lists(src source.Source, want ...string) {
	w.Helper()
	if diff := cmp.Diff(want, slices.Sorted(maps.Keys(sourcetest.List(w.T, src)))); diff != "" {
		w.Error(diff)
	}
}

const pageURL = "http://site.test/a"

func TestASiteKeepsTheContract(t *testing.T) {
	sourcetest.Run(t, func(t *testing.T, filter source.Filter) sourcetest.Fixture {
		s, listed := &site{pages: pages{}}, map[string]bool{}
		server := httptest.NewServer(s)
		t.Cleanup(server.Close)
		src, err := web.New(web.Options{Sitemap: server.URL + "/sitemap.xml", Filter: filter, MaxAttempts: 1, RequestsPerSecond: math.MaxFloat64})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { src.Close() })
		id := func(path string) string { return server.URL + (&url.URL{Path: "/" + path}).String() }
		set := func(path string, page http.HandlerFunc) {
			if listed[id(path)] = true; page == nil {
				delete(listed, id(path))
			}
			s.set("/"+path, page)
			s.set("/sitemap.xml", text(sitemap("urlset", slices.Collect(maps.Keys(listed))...)))
		}
		return sourcetest.Fixture{
			Source: src, ID: id,
			Put:    func(path, content string) { set(path, text(content)) },
			Remove: func(path string) { set(path, nil) },
			Break: func() {
				s.set("/sitemap.xml", status(503))
				s.set("/a.md", status(503))
			},
		}
	})
}

func TestAListingFollowsIndexesOnItsOwnHost(t *testing.T) {
	inWorld(t, pages{
		"/robots.txt": text("User-agent: *\nDisallow: /private"),
		"/index.xml":  text(sitemap("sitemapindex", "http://site.test/1.xml.gz", "/2.txt", "/index.xml", "http://wiki.test/3.xml")),
		"/1.xml.gz": text(web.Gzip(sitemap("urlset", "http://site.test/", pageURL+"#top", "http://SITE.test:80/a", "http://site.test/private/b",
			"http://other.test/c", "http://site.test:8080/d", "http://site.test@wiki.test/e", "file:///f"))),
		"/2.txt": text("http://site.test/é f?q=a b\n"),
	}, func(w world) {
		src := w.source(web.Options{URLs: []string{pageURL, "http://site.test/private"}, Sitemap: "http://site.test/index.xml"})
		w.lists(src, "http://site.test/", "http://site.test/%C3%A9%20f?q=a%20b", pageURL)
		if asked := w.site.asked("/robots.txt"); len(asked) != 1 || asked[0].UserAgent() != "sluice" || len(w.wiki.requests)+len(w.other.requests) > 0 {
			w.Errorf("robots.txt was asked for %d times; dialled %v", len(asked), w.net.Dialled())
		}
		w.site.set("/robots.txt", text("User-agent: sluice\nDisallow: /\nAllow: /a"))
		w.lists(src, pageURL)
		w.site.set("/robots.txt", status(403))
		if got := len(sourcetest.List(w.T, src)); got != 5 {
			w.Errorf("with no rules, %d pages", got)
		}
	})
}

func TestASitemapThatMovedNamesItsNewHost(t *testing.T) {
	inWorld(t, pages{"/sitemap.xml": redirect("http://other.test/sitemap.xml")}, func(w world) {
		w.other.set("/sitemap.xml", text(sitemap("urlset", "http://other.test/a", "http://wiki.test/b")))
		w.lists(w.source(web.Options{Sitemap: "http://site.test/sitemap.xml"}), "http://other.test/a")
	})
}

func TestTheFilterSeesAPath(t *testing.T) {
	inWorld(t, pages{}, func(w world) {
		filter, _ := source.NewFilter([]string{"docs/**/*.html"}, []string{"docs/old"})
		w.lists(w.source(web.Options{Filter: filter, URLs: []string{
			"http://site.test", "http://site.test/docs/", "http://site.test/docs/a.html?v=1", "http://site.test/docs/old/", "http://site.test/docs/b.pdf",
		}}), "http://site.test/docs/", "http://site.test/docs/a.html?v=1")
	})
}

func TestAListingThatMayLackPagesFails(t *testing.T) {
	endless := func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, sitemap("sitemapindex", r.RequestURI+"?")) }
	for name, c := range map[string]struct {
		path string
		page http.HandlerFunc
		want string
	}{
		"robots.txt is down":      {"/robots.txt", status(500), "robots.txt, without which"},
		"robots.txt is throttled": {"/robots.txt", status(429), "429"},
		"robots.txt breaks off":   {"/robots.txt", cutShort("User-agent: *\n"), "broke off"},
		"a part is down":          {"/part", status(502), "sitemap http://site.test/part: the server answered 502 Bad Gateway (tried 5 times)"},
		"a part is missing":       {"/part", nil, "404"},
		"a part breaks off":       {"/part", cutShort(pageURL + "\n"), "broke off"},
		"a part is cut short":     {"/part", text("<urlset><url><loc>" + pageURL + "</loc></url>"), "cut short"},
		"a part is a page":        {"/part", text("<html></html>"), "HTML page"},
		"a part is another's":     {"/part", text("http://other.test/a"), "only other hosts, such as other.test"},
		"a part leads inside":     {"/part", redirect("http://wiki.test/?" + sourcetest.Hidden), "private"},
		"a part has no end":       {"/part", endless, "nested over 4"},
		"a part stalls":           {"/part", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, "stalled"},
	} {
		t.Run(name, func(t *testing.T) {
			served := pages{"/index": text(sitemap("sitemapindex", "/part?key="+sourcetest.Hidden)), "/part": text(pageURL)}
			served[c.path] = c.page
			inWorld(t, served, func(w world) {
				sourcetest.Says(w.T, sourcetest.ListError(w.T, w.source(web.Options{Sitemap: "http://site.test/index"})), c.want)
			})
		})
	}
}

func TestAnUnchangedPageIsNotDownloaded(t *testing.T) {
	tagged := func(body string, _ time.Time) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("ETag", `W/"`+body+"\xe9\"")
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(body))
		}
	}
	dated := func(body string, modified time.Time) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			http.ServeContent(w, r, "", modified, strings.NewReader(body))
		}
	}
	changed := func(w world, src *web.Source, version string) bool {
		doc, err := src.OpenChanged(w.Context(), pageURL, version)
		if errors.Is(err, source.ErrUnchanged) {
			return false
		} else if err != nil {
			w.Fatal(err)
		}
		return doc.Close() == nil
	}
	for _, page := range []func(string, time.Time) http.HandlerFunc{tagged, dated} {
		inWorld(t, pages{"/a": redirect("/v1")}, func(w world) {
			src, old := w.source(web.Options{URLs: []string{pageURL}}), time.Now().Add(-time.Hour)
			w.site.set("/v1", page("one", old))
			item, _ := sourcetest.Read(w.T, src, pageURL)
			want := source.Item{ID: pageURL, Version: strings.ToValidUTF8(item.Version, ""), Size: 3, MediaType: "text/plain; charset=utf-8", Metadata: map[string]any{"url": pageURL}}
			if diff := cmp.Diff(want, item); diff != "" || changed(w, src, item.Version) || !changed(w, src, "%other") {
				w.Errorf("its version %q does not tell: %s", item.Version, diff)
			}
			if w.site.set("/v1", page("two", old.Add(time.Second))); !changed(w, src, item.Version) {
				w.Error("an edit is missed")
			}
			w.site.set("/v2", page("one", old))
			if w.site.set("/a", redirect("/v2")); !changed(w, src, item.Version) {
				w.Error("one page's validators are taken for another's")
			}
		})
	}
	inWorld(t, pages{}, func(w world) {
		src := w.source(web.Options{URLs: []string{pageURL}})
		w.site.set("/a", dated("one", time.Now()))
		item, _ := sourcetest.Read(w.T, src, pageURL)
		if w.site.set("/a", dated("two", time.Now())); !changed(w, src, item.Version) {
			w.Error("an edit in the same second is missed")
		}
	})
}

func TestOnlyA404OrA410RemovesAPage(t *testing.T) {
	for name, c := range map[string]struct {
		page     http.HandlerFunc
		want     string
		requests int
	}{
		"404":                {status(404), "", 1},
		"410":                {status(410), "", 1},
		"500":                {status(500), "500 Internal Server Error (tried 3 times)", 3},
		"429":                {status(429), "lower requestsPerSecond", 3},
		"403":                {status(403), "403 Forbidden; allow", 1},
		"304, unasked":       {status(304), "304", 1},
		"cut short":          {cutShort("half"), "broke off", 3},
		"a loop":             {redirect("/a"), "more than 10 times", 11},
		"to a file":          {redirect("file:///a"), "file: URL", 1},
		"to a private host":  {redirect("http://wiki.test/?key=" + sourcetest.Hidden), "private", 1},
		"to a forbidden one": {redirect("/no?key=" + sourcetest.Hidden), "robots.txt forbids", 1},
		"to nonsense":        {redirect("http://[/?key=" + sourcetest.Hidden), "Location", 3},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, pages{"/a": c.page, "/robots.txt": text("User-agent: *\nDisallow: /no")}, func(w world) {
				src := w.source(web.Options{URLs: []string{pageURL}, MaxAttempts: 3})
				if c.want != "" {
					_, err := src.Open(w.Context(), pageURL)
					sourcetest.Says(w.T, err, c.want)
				} else if item, body := sourcetest.Read(w.T, src, pageURL); !item.Deleted || body != "" {
					w.Errorf("opened as %+v with %q", item, body)
				}
				if got := len(w.site.asked("/a")); got != c.requests || slices.Contains(w.net.Dialled(), remotetest.Private) {
					w.Errorf("%d requests; dialled %v", got, w.net.Dialled())
				}
			})
		})
	}
}

func TestALargePageThatStallsFails(t *testing.T) {
	inWorld(t, pages{"/a": func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(make([]byte, 2<<20))
		<-r.Context().Done()
	}}, func(w world) {
		doc, err := w.source(web.Options{URLs: []string{pageURL}}).Open(w.Context(), pageURL)
		if err != nil {
			w.Fatal(err)
		}
		defer doc.Close()
		time.Sleep(time.Hour) // A reader that is slow is no stall.
		n, err := io.Copy(io.Discard, doc)
		if sourcetest.Says(w.T, err, "stalled"); n != 2<<20 {
			w.Errorf("read %d bytes", n)
		}
	})
}

func TestAPublicSitemapDoesNotLeadInsideByItsName(t *testing.T) {
	inWorld(t, pages{"/sitemap": text("http://site.test/a"), "/robots.txt": func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "close")
	}}, func(w world) {
		src := w.source(web.Options{Sitemap: "http://site.test/sitemap", URLs: []string{"http://wiki.test/b"}})
		w.lists(src, pageURL, "http://wiki.test/b")
		w.net.Point("site.test", remotetest.Private)
		_, err := src.Open(w.Context(), pageURL)
		sourcetest.Says(w.T, err, "private")
		w.wiki.set("/b", text("named by the user"))
		sourcetest.Read(w.T, src, "http://wiki.test/b")
	})
}

func TestCredentialsGoToTheirHostAlone(t *testing.T) {
	inWorld(t, pages{"/sitemap": text(pageURL + "?key=1"), "/a": redirect("http://other.test/b")}, func(w world) {
		w.other.set("/b", text("moved"))
		src := w.source(web.Options{Sitemap: "http://me:" + sourcetest.Hidden + "@site.test/sitemap"})
		if diff := cmp.Diff(map[string]string{pageURL + "?key=1": "moved"}, sourcetest.Contents(w.T, src)); diff != "" {
			w.Error(diff)
		}
		if _, password, _ := w.site.asked("/a")[0].BasicAuth(); password != sourcetest.Hidden {
			w.Errorf("its own host was sent %q", password)
		}
		for _, r := range w.other.requests {
			if r.Header.Get("Authorization")+r.Referer() != "" {
				w.Errorf("another host was sent %v", r.Header)
			}
		}
	})
}

func TestAnUntrustedCertificateIsNotTriedAgain(t *testing.T) {
	server := httptest.NewTLSServer(text("page"))
	defer server.Close()
	src, err := web.New(web.Options{URLs: []string{server.URL}})
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	err = sourcetest.ListError(t, src)
	if sourcetest.Says(t, err, "certificate"); strings.Contains(err.Error(), "tried") {
		t.Error(err)
	}
}

func TestEachHostIsPaced(t *testing.T) {
	for rate, want := range map[float64]time.Duration{0: 2 * time.Second, 0.5: 20 * time.Second} {
		inWorld(t, pages{}, func(w world) {
			src, start := w.source(web.Options{URLs: []string{pageURL}, RequestsPerSecond: rate}), time.Now()
			var group sync.WaitGroup
			for range 11 {
				for _, id := range []string{pageURL, "http://other.test/a"} {
					group.Go(func() {
						if _, err := src.Open(w.Context(), id); err != nil {
							w.Error(err)
						}
					})
				}
			}
			if group.Wait(); time.Since(start).Round(time.Millisecond) != want {
				w.Errorf("at %v a second, 11 requests to each of two hosts took %v", rate, time.Since(start))
			}
		})
	}
}

func TestABadOptionIsNamed(t *testing.T) {
	for field, options := range map[string]web.Options{
		"urls: ":              {},
		"urls[0]: ":           {URLs: []string{"site.test/a"}},
		"urls[1]: ":           {URLs: []string{pageURL, "http://me:" + sourcetest.Hidden + "@site.test/%"}},
		"sitemap: ":           {Sitemap: "file:///sitemap.xml"},
		"requestsPerSecond: ": {URLs: []string{pageURL}, RequestsPerSecond: -1},
	} {
		_, err := web.New(options)
		if sourcetest.Says(t, err); !strings.HasPrefix(err.Error(), field) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}
