package remote_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote/remotetest"
)

// redirector redirects to its query's "to", and otherwise answers.
var redirector = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	if to := r.URL.Query().Get("to"); to != "" {
		http.Redirect(w, r, to, http.StatusFound)
	}
})

func trailOn(t *testing.T, network remote.Network) *remote.Trail {
	transport := remote.NewTransport(network, 1024)
	t.Cleanup(transport.Close)
	return &remote.Trail{Transport: transport, Prepare: func(*http.Request) error { return nil }}
}

func get(t *testing.T, trail *remote.Trail, address string) error {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	if err != nil {
		t.Fatal(err)
	}
	resp, err := trail.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	_, err = io.Copy(io.Discard, resp.Body)
	return err
}

func TestARedirectIsJudgedByTheAddressThatIsDialled(t *testing.T) {
	for address, refused := range map[string]bool{
		"10.1.2.3": true, "172.16.0.1": true, "192.168.1.1": true, "127.0.0.9": true, "169.254.0.9": true, "100.64.0.1": true,
		"0.0.0.0": true, "::1": true, "fd00::1": true, "fe80::1": true, "::ffff:10.0.0.1": true, "64:ff9b::a00:1": true,
		"2002:a00:1::": true, remotetest.OtherPublic: false, "2001:db8::1": false, "64:ff9b::cb00:7102": false,
	} {
		t.Run(address, func(t *testing.T) {
			n := remotetest.New(t)
			n.Serve("site.test", remotetest.Public, redirector)
			n.Serve("harmless.test", address, redirector)
			err := get(t, trailOn(t, n.Network()), "http://site.test/?to=http://harmless.test/")
			if dials := len(n.Dialled()); refused && (!errors.Is(err, remote.ErrPrivate) || dials != 1) || !refused && err != nil {
				t.Errorf("dialled %v: %v", n.Dialled(), err)
			}
		})
	}
}

func TestTheWaysRoundTheRuleAreClosed(t *testing.T) {
	n := remotetest.New(t)
	n.Serve("site.test", remotetest.Public, redirector)
	n.Serve("wiki.test", remotetest.Private, redirector)
	n.Point("both.test", remotetest.Private, remotetest.Public)
	trail := trailOn(t, n.Network())
	for _, c := range []struct {
		name, url string
		want      error
	}{
		{"private to private", "http://wiki.test/?to=http://wiki.test/", nil},
		{"private to public", "http://wiki.test/?to=http://site.test/", nil},
		{"by a connection that is kept", "http://site.test/?to=http://wiki.test/", remote.ErrPrivate},
		{"by an address", "http://site.test/?to=http://" + remotetest.Private, remote.ErrPrivate},
		{"out and back", "http://wiki.test/?to=http://site.test/?to=http://wiki.test/", remote.ErrPrivate},
		{"a name with both kinds", "http://site.test/?to=http://both.test/", nil},
	} {
		trail.Public = false
		if err := get(t, trail, c.url); !errors.Is(err, c.want) {
			t.Errorf("%s: %v", c.name, err)
		}
	}
	if dialled := n.Dialled(); slices.Contains(dialled[1:], remotetest.Private) {
		t.Errorf("dialled %v", dialled)
	}

	n.Serve("turncoat.test", remotetest.OtherPublic, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n.Point("turncoat.test", remotetest.Private)
		http.Redirect(w, r, "/again", http.StatusFound)
	}))
	if err := get(t, trailOn(t, n.Network()), "http://turncoat.test/"); !errors.Is(err, remote.ErrPrivate) {
		t.Errorf("a name that changes its address: %v", err)
	}
}

func TestBehindAProxyTheNameIsJudged(t *testing.T) {
	n := remotetest.New(t)
	n.Serve("proxy.test", remotetest.Private, redirector)
	n.Point("wiki.test", "10.0.0.2")
	network := n.Network()
	network.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: "proxy.test"})
	for to, want := range map[string]error{"http://other.test/": nil, "http://wiki.test/": remote.ErrPrivate, "http://10.0.0.3/": remote.ErrPrivate} {
		if err := get(t, trailOn(t, network), "http://site.test/?to="+to); !errors.Is(err, want) {
			t.Errorf("to %s: %v", to, err)
		}
	}
}

func TestCredentialsStayWithTheirHost(t *testing.T) {
	owner, _ := url.Parse("https://me:pw@site.test/a")
	for address, want := range map[string]bool{
		"https://SITE.test:443/b": true, "http://site.test/": false, "https://site.test:8443/": false,
		"https://sub.site.test/": false, "https://other.test/": false,
	} {
		req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
		if remote.Authorize(req, owner); (req.Header.Get("Authorization") != "") != want {
			t.Errorf("%s was sent %v", address, req.Header)
		}
	}
}

func TestAStallTimesOutAndASlowServerDoesNot(t *testing.T) {
	for name, c := range map[string]struct {
		// The server sends a piece of this size after each pause, ten times.
		piece int
		pause time.Duration
		want  error
		after time.Duration
	}{
		"no answer":  {2048, time.Hour, remote.ErrStalled, time.Minute},
		"a trickle":  {1, 25 * time.Second, remote.ErrStalled, 85 * time.Second},
		"a slow one": {2048, 50 * time.Second, nil, 500 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				n := remotetest.New(t)
				n.Serve("site.test", remotetest.Public, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					for range 10 {
						select {
						case <-r.Context().Done():
							return
						case <-time.After(c.pause):
							_, _ = w.Write(make([]byte, c.piece))
							w.(http.Flusher).Flush()
						}
					}
				}))
				start := time.Now()
				if err := get(t, trailOn(t, n.Network()), "http://site.test/"); !errors.Is(err, c.want) || time.Since(start) != c.after {
					t.Errorf("after %v: %v", time.Since(start), err)
				}
			})
		})
	}
}

func TestRetry(t *testing.T) {
	status := func(code int, after string) error {
		return remote.Status(&http.Response{StatusCode: code, Header: http.Header{"Retry-After": {after}}})
	}
	for name, c := range map[string]struct {
		err         error
		tries       int
		least, most time.Duration
	}{
		"a broken connection":     {io.ErrUnexpectedEOF, 3, 750 * time.Millisecond, 2250 * time.Millisecond},
		"a server that asks":      {status(429, "20"), 3, 40 * time.Second, 40 * time.Second},
		"one that asks too much":  {status(503, "86400"), 3, 2 * time.Minute, 2 * time.Minute},
		"one that names the time": {status(503, "Fri, 01 Jan 2100 00:00:00 GMT"), 3, 2 * time.Minute, 2 * time.Minute},
		"a refusal":               {status(403, ""), 1, 0, 0},
		"a final error":           {remote.Final(io.EOF), 1, 0, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			start, tries := time.Now(), 0
			err := remote.Retry(t.Context(), 3, func() error { tries++; return c.err })
			if took := time.Since(start); !errors.Is(err, c.err) || tries != c.tries || took < c.least || took > c.most {
				t.Errorf("%s: %d tries in %v: %v", name, tries, took, err)
			}
		})
	}
	ctx, cancel := context.WithCancel(t.Context())
	if err := remote.Retry(ctx, 3, func() error { cancel(); return io.EOF }); !errors.Is(err, context.Canceled) {
		t.Errorf("when canceled: %v", err)
	}
}

func TestScrub(t *testing.T) {
	cause := errors.New(`Get "https://me:pw@host/a?token=abc": key hunter2 is wrong; see /b?sig=def: why?`)
	err := remote.Scrub(cause, "hunter2", "", "on")
	if want := `Get "https://host/a": key *** is wrong; see /b: why?`; err.Error() != want || !errors.Is(err, cause) {
		t.Errorf("got %v", err)
	}
}

func TestAnIDIsUTF8(t *testing.T) {
	if got := remote.ID("caf\xe9/é.md") + " " + remote.ID(`a\b "c".md`); got != `caf\xe9/é.md a\b "c".md` {
		t.Errorf("got %s", got)
	}
}
