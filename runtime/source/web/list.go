package web

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// Limits on a whole listing, since a server can make up sitemaps without end.
const (
	maxIndexDepth = 4
	maxListed     = 5_000_000
)

// List implements source.Source.
func (s *Source) List(ctx context.Context, visit func(source.Item) error) error {
	s.client.forgetRobots()
	l := listing{Source: s, visit: visit, pages: map[string]bool{}, sitemaps: map[string]bool{}}
	for _, page := range s.urls {
		if err := l.page(ctx, page, false); err != nil {
			return err
		}
	}
	if s.sitemap == nil {
		return nil
	}
	return l.walk(ctx, s.sitemap, 0, false)
}

type listing struct {
	*Source
	visit func(source.Item) error
	// pages and sitemaps hold those that have been met.
	pages, sitemaps map[string]bool
}

// first reports whether a URL is new to a set, and adds it.
func first(met map[string]bool, u *url.URL) bool {
	key := u.Scheme + "://" + remote.Host(u) + u.RequestURI()
	was := met[key]
	met[key] = true
	return !was
}

func (l listing) page(ctx context.Context, page *url.URL, public bool) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	path := page.Path
	if path == "" || strings.HasSuffix(path, "/") {
		path += "index.html"
	}
	if !l.filter.Keeps(strings.TrimLeft(path, "/")) || !first(l.pages, page) {
		return nil
	}
	if allowed, err := l.client.allowed(ctx, page, public); !allowed {
		return remote.Scrub(err)
	}
	return l.visit(source.Item{ID: page.String()})
}

// walk lists what a sitemap names. public says that an index at a public address named it.
func (l listing) walk(ctx context.Context, at *url.URL, depth int, public bool) error {
	if !first(l.sitemaps, at) {
		return nil
	}
	file, err := l.read(ctx, at, public)
	switch {
	case err != nil:
	case file.index && depth == maxIndexDepth:
		err = fmt.Errorf("sitemap indexes are nested over %d deep", maxIndexDepth)
	case len(l.pages)+len(l.sitemaps) > maxListed:
		err = fmt.Errorf("the sitemaps name over %d URLs; give one part of them", maxListed)
	}
	if err != nil {
		return remote.Scrub(fmt.Errorf("reading the sitemap %s: %w", remote.Show(at), err))
	}
	if depth == 0 || file.public {
		l.sitemapPublic.Store(file.public)
	}
	for _, entry := range file.entries {
		if file.index {
			err = l.walk(ctx, entry, depth+1, file.public)
		} else {
			err = l.page(ctx, entry, file.public)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sitemapFile is a sitemap as it was served, with only the entries that it may name.
type sitemapFile struct {
	entries       []*url.URL
	index, public bool
}

func (l listing) read(ctx context.Context, at *url.URL, public bool) (file sitemapFile, err error) {
	var data []byte
	var servedAt *url.URL
	err = l.client.get(ctx, request{url: at, public: public, read: func(resp *http.Response, public bool) (err error) {
		defer resp.Body.Close()
		if resp.StatusCode != http.StatusOK {
			return remote.Status(resp)
		}
		servedAt, file.public = resp.Request.URL, public
		data, err = io.ReadAll(io.LimitReader(resp.Body, maxSitemapSize+1))
		return err
	}})
	if err != nil {
		return file, err
	}
	parsed, err := parseSitemap(data)
	if err != nil {
		return file, err
	}
	file.index = parsed.index
	file.entries, err = ownEntries(parsed.locations, at, servedAt)
	return file, err
}

// ownEntries keeps the locations on the host that a sitemap was asked of, or that served it after a
// redirect, as example.com does to www.example.com.
func ownEntries(locations []string, at, servedAt *url.URL) ([]*url.URL, error) {
	var own []*url.URL
	stray := "no valid URL"
	for _, location := range locations {
		entry, err := parse(servedAt, location)
		if err != nil {
			continue
		}
		if host := remote.Host(entry); host == remote.Host(at) || host == remote.Host(servedAt) {
			entry.User = nil
			own = append(own, entry)
		} else {
			stray = fmt.Sprintf("only other hosts, such as %.100s", host)
		}
	}
	if len(own) == 0 && len(locations) > 0 {
		return nil, fmt.Errorf("it names %s; a sitemap may name only pages of its own host, %s", stray, remote.Host(servedAt))
	}
	return own, nil
}
