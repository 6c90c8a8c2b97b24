package web

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// Open implements source.Source. For a 404 or a 410 it returns an empty document with Deleted set.
func (s *Source) Open(ctx context.Context, id string) (*source.Document, error) {
	return s.OpenChanged(ctx, id, "")
}

// OpenChanged implements source.Conditional.
func (s *Source) OpenChanged(ctx context.Context, id, version string) (*source.Document, error) {
	page, err := parse(&url.URL{}, id)
	if err != nil {
		return nil, err
	}
	held, _ := url.ParseQuery(version) // What is not a version of this source's matches no page.
	var doc *source.Document
	err = s.client.get(ctx, request{
		url: page, public: !s.named[id] && s.sitemapPublic.Load(),
		prepare: func(step *http.Request, public bool) error {
			askIfChanged(step, held)
			return s.checkRedirect(step, public)
		},
		read: func(resp *http.Response, _ bool) (err error) {
			doc, err = document(id, resp)
			return err
		},
	})
	if err != nil {
		return nil, remote.Scrub(fmt.Errorf("getting the page: %w", err))
	} else if doc == nil {
		return nil, source.ErrUnchanged
	}
	return doc, nil
}

// checkRedirect applies robots.txt to where a page redirects. The listing has seen to the page itself.
func (s *Source) checkRedirect(step *http.Request, public bool) error {
	if step.Response == nil {
		return nil
	}
	allowed, err := s.client.allowed(step.Context(), step.URL, public)
	if err != nil {
		return fmt.Errorf("following a redirect to %s: %w", remote.Show(step.URL), err)
	} else if !allowed {
		return remote.Final(fmt.Errorf("it redirects to %s, which robots.txt forbids; exclude it", remote.Show(step.URL)))
	}
	return nil
}

// document returns nil for a page that has not changed.
func document(id string, resp *http.Response) (*source.Document, error) {
	if resp.StatusCode == http.StatusOK || resp.StatusCode == http.StatusNonAuthoritativeInfo || resp.StatusCode == http.StatusNoContent {
		if _, err := remote.ReadAhead(resp, remote.DocumentHead); err != nil {
			return nil, err
		}
		return &source.Document{ReadCloser: resp.Body, Item: source.Item{
			ID: id, Version: versionOf(resp), Size: max(resp.ContentLength, 0),
			MediaType: resp.Header.Get("Content-Type"), Metadata: map[string]any{"url": id},
		}}, nil
	}
	resp.Body.Close()
	asked := resp.Request.Header.Get("If-None-Match")+resp.Request.Header.Get("If-Modified-Since") != ""
	switch {
	case resp.StatusCode == http.StatusNotModified && asked:
		return nil, nil
	case resp.StatusCode == http.StatusNotFound || resp.StatusCode == http.StatusGone:
		return &source.Document{ReadCloser: http.NoBody, Item: source.Item{ID: id, Deleted: true}}, nil
	case resp.StatusCode == http.StatusUnauthorized || resp.StatusCode == http.StatusForbidden:
		return nil, fmt.Errorf("%w; allow the user agent %s to read it, or exclude it", remote.Status(resp), agent)
	case resp.StatusCode == http.StatusTooManyRequests:
		return nil, fmt.Errorf("%w; lower requestsPerSecond", remote.Status(resp))
	}
	return nil, remote.Status(resp)
}

// versionOf holds a page's validators, and which URL they are of: when a redirect moves to another
// page, that page's date says nothing of the one that was read.
func versionOf(resp *http.Response) string {
	version := url.Values{}
	if etag := resp.Header.Get("ETag"); etag != "" {
		version.Set("etag", etag)
	}
	// A page that changed in this very second could change again and keep its date.
	if date := resp.Header.Get("Last-Modified"); date != "" && date != resp.Header.Get("Date") {
		version.Set("modified", date)
	}
	if len(version) > 0 {
		version.Set("of", fingerprint(resp.Request.URL))
	}
	return version.Encode()
}

func askIfChanged(step *http.Request, held url.Values) {
	if held.Get("of") != fingerprint(step.URL) {
		return
	}
	if held.Has("etag") {
		step.Header.Set("If-None-Match", held.Get("etag"))
	}
	if held.Has("modified") {
		step.Header.Set("If-Modified-Since", held.Get("modified"))
	}
}

// fingerprint names a URL without keeping the token that a redirect may have put in it.
func fingerprint(u *url.URL) string {
	sum := sha256.Sum256([]byte(u.String()))
	return hex.EncodeToString(sum[:8])
}
