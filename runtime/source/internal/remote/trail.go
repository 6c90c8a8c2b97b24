package remote

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

const maxRedirects = 10

// Trail is a series of requests in which servers choose what comes next, as with redirects. Once it
// has been to a public address it goes to no private one. It is for one goroutine.
type Trail struct {
	Transport *Transport
	// Public says that the trail has been to a public address.
	Public bool
	// Prepare is called before each request, redirected ones included. What it adds, such as
	// credentials, goes with that request alone.
	Prepare func(*http.Request) error
}

// Do sends a request and follows its redirects. The error does not repeat the URL.
func (t *Trail) Do(req *http.Request) (*http.Response, error) {
	client := http.Client{Transport: t, CheckRedirect: checkRedirect}
	resp, err := client.Do(req)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return nil, urlErr.Err
	}
	return resp, err
}

func checkRedirect(req *http.Request, via []*http.Request) error {
	switch {
	case req.URL.Scheme != "http" && req.URL.Scheme != "https":
		return Final(fmt.Errorf("it redirects to a %s: URL, which is not followed", req.URL.Scheme))
	case len(via) > maxRedirects:
		return Final(fmt.Errorf("it redirects more than %d times", maxRedirects))
	}
	return nil
}

// RoundTrip implements http.RoundTripper.
func (t *Trail) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	req.Header.Del("Referer") // It would hand the last URL's query, tokens and all, to the next host.
	if err := t.Prepare(req); err != nil {
		return nil, err
	}
	resp, err := t.step(req)
	if err != nil && req.Response != nil {
		err = fmt.Errorf("following a redirect to %s: %w", Show(req.URL), err)
	}
	return resp, err
}

func (t *Trail) step(req *http.Request) (*http.Response, error) {
	if proxy := t.Transport.network.Proxy; proxy != nil {
		if via, err := proxy(req); via != nil || err != nil {
			return t.throughProxy(req)
		}
	}
	if t.Public {
		return t.Transport.send(t.Transport.public, req)
	}
	ctx := httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		peer, err := netip.ParseAddrPort(got.Conn.RemoteAddr().String())
		t.Public = err != nil || isPublic(peer.Addr())
	}})
	return t.Transport.RoundTrip(req.WithContext(ctx))
}

// throughProxy can only look the name up, since the proxy dials. Networks with a proxy often
// resolve no outside names, so one that is unknown here counts as public.
func (t *Trail) throughProxy(req *http.Request) (*http.Response, error) {
	addrs, _ := t.Transport.network.Resolve(req.Context(), "ip", req.URL.Hostname())
	if t.Public && slices.ContainsFunc(addrs, func(addr netip.Addr) bool { return !isPublic(addr) }) {
		return nil, ErrPrivate
	}
	t.Public = len(addrs) == 0 || slices.ContainsFunc(addrs, isPublic)
	return t.Transport.RoundTrip(req)
}

// Host is a URL's host in the form to compare: in lower case, without its scheme's own port.
func Host(u *url.URL) string {
	port := ":80"
	if u.Scheme == "https" {
		port = ":443"
	}
	return strings.TrimSuffix(strings.ToLower(u.Host), port)
}

// Authorize gives a request the user and password of owner, if it goes to owner's host and port
// and is no less encrypted.
func Authorize(req *http.Request, owner *url.URL) {
	if owner.User != nil && Host(req.URL) == Host(owner) && (req.URL.Scheme == owner.Scheme || req.URL.Scheme == "https") {
		password, _ := owner.User.Password()
		req.SetBasicAuth(owner.User.Username(), password)
	}
}
