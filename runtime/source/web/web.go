// Package web reads the pages that a list of URLs or a sitemap names. It follows no links.
package web

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// Options say which pages to read, and how fast.
type Options struct {
	// URLs and Sitemap may hold a user and a password, which go to that host alone and into no id.
	URLs    []string
	Sitemap string
	// Filter applies to a URL's path, in which a final slash stands for /index.html.
	Filter source.Filter
	// MaxAttempts is the number of tries of one request. 0 means 5.
	MaxAttempts int
	// RequestsPerSecond is the most that one host is sent. 0 means 5.
	RequestsPerSecond float64
}

// Source is a set of pages. An id is a URL. A listing gives no versions; Open does, for OpenChanged.
type Source struct {
	urls    []*url.URL
	sitemap *url.URL
	filter  source.Filter
	client  *client
	// named holds the ids of urls: the pages that the user chose, where a server chose the rest.
	named map[string]bool
	// sitemapPublic says that the last listing read a sitemap at a public address.
	sitemapPublic atomic.Bool
}

// New checks the options. It reaches no server.
func New(o Options) (*Source, error) { return newOn(remote.System(), o) }

func newOn(network remote.Network, o Options) (*Source, error) {
	if len(o.URLs) == 0 && o.Sitemap == "" {
		return nil, errors.New("urls: there are none, and no sitemap; set at least one of the two")
	}
	if rate := o.RequestsPerSecond; rate < 0 || math.IsNaN(rate) || math.IsInf(rate, 0) {
		return nil, fmt.Errorf("requestsPerSecond: %v is not a rate; give a number above 0", rate)
	}
	s := &Source{filter: o.Filter, named: map[string]bool{}, client: newClient(network, o.MaxAttempts, cmp.Or(o.RequestsPerSecond, 5))}
	for i, written := range o.URLs {
		page, err := s.accept(written)
		if err != nil {
			return nil, fmt.Errorf("urls[%d]: %w", i, err)
		}
		s.urls, s.named[page.String()] = append(s.urls, page), true
	}
	if o.Sitemap != "" {
		var err error
		if s.sitemap, err = s.accept(o.Sitemap); err != nil {
			return nil, fmt.Errorf("sitemap: %w", err)
		}
	}
	return s, nil
}

// accept parses a URL of the spec, and hands its credentials to the client.
func (s *Source) accept(written string) (*url.URL, error) {
	u, err := parse(&url.URL{}, written)
	if err != nil {
		return nil, err
	}
	if u.User != nil {
		s.client.logins = append(s.client.logins, new(*u))
		u.User = nil
	}
	return u, nil
}

// parse returns a URL in the form that is sent, which is ASCII in all but its host. Its error does
// not quote the URL, which may hold a secret.
func parse(base *url.URL, written string) (*url.URL, error) {
	written, _, _ = strings.Cut(strings.TrimSpace(written), "#")
	u, err := url.Parse(written)
	if err == nil && !u.IsAbs() {
		u = base.ResolveReference(u)
	}
	if err != nil || written == "" || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("it is not an http or https URL; write it as https://host/path, with a % as %25")
	}
	var query strings.Builder
	for _, b := range []byte(u.RawQuery) {
		if b <= ' ' || b > '~' {
			fmt.Fprintf(&query, "%%%02X", b)
		} else {
			query.WriteByte(b)
		}
	}
	u.RawQuery = query.String()
	return u, nil
}

// Concurrency implements source.Remote.
func (*Source) Concurrency() int { return 8 }

// Close drops the source's connections.
func (s *Source) Close() error {
	s.client.transport.Close()
	return nil
}
