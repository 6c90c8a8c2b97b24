// Package hub downloads a model's files from the Hugging Face hub or a mirror.
package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/sluice-operator/sluice/runtime/embed/internal/cache"
)

const (
	defaultEndpoint = "https://huggingface.co"
	maxTries        = 4
	maxRedirects    = 10
	// maxSilence is generous, since a caching mirror may fetch a whole file
	// before it sends the first byte.
	maxSilence = 2 * time.Minute
)

// ErrNotFound means that the hub has no such model, or the model no such file.
var ErrNotFound = errors.New("not found")

var errSilent = fmt.Errorf("no data for %v", maxSilence)

// A Client downloads from one hub.
type Client struct {
	endpoint *url.URL
	token    string
	progress func(file string, done, total int64)
	http     http.Client
	// firstPause is the wait before the second try. Later ones grow from it.
	firstPause time.Duration
}

// New returns a client of the hub at HF_ENDPOINT, which signs in with HF_TOKEN
// if that is set. It tells progress how each download goes.
func New(progress func(file string, done, total int64)) (*Client, error) {
	endpoint, err := url.Parse(cmp.Or(os.Getenv("HF_ENDPOINT"), defaultEndpoint))
	if err != nil || endpoint.Host == "" || endpoint.Scheme != "http" && endpoint.Scheme != "https" {
		// The value is not shown, since it may hold a password.
		return nil, fmt.Errorf("HF_ENDPOINT must be a URL such as %s", defaultEndpoint)
	}
	return &Client{
		endpoint:   endpoint,
		token:      strings.TrimSpace(os.Getenv("HF_TOKEN")),
		progress:   progress,
		http:       http.Client{CheckRedirect: keepTokenAtHub},
		firstPause: time.Second,
	}, nil
}

// keepTokenAtHub is stricter than net/http, which would pass the token on to a
// subdomain, to another port, and from HTTPS to HTTP.
func keepTokenAtHub(req *http.Request, via []*http.Request) error {
	if len(via) >= maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	if hub := via[0].URL; req.URL.Scheme != hub.Scheme || req.URL.Host != hub.Host {
		req.Header.Del("Authorization")
	}
	return nil
}

// Download stores one file of a model's main branch at path. It tries again
// after the faults that may pass.
func (c *Client) Download(ctx context.Context, model, file, path string) error {
	pauses := backoff.NewExponentialBackOff()
	pauses.InitialInterval = c.firstPause
	_, err := backoff.Retry(ctx, func() (struct{}, error) {
		return struct{}{}, c.try(ctx, model, file, path)
	}, backoff.WithBackOff(pauses), backoff.WithMaxTries(maxTries), backoff.WithMaxElapsedTime(0))
	if err != nil {
		return fmt.Errorf("downloading %s of %s from %s: %w", file, model, c.endpoint.Host, cmp.Or(ctx.Err(), err))
	}
	return nil
}

func (c *Client) try(ctx context.Context, model, file, path string) error {
	// A deadline for the whole file would fail a slow line that works.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(errSilent) })
	defer silence.Stop()

	address := c.endpoint.JoinPath(model, "resolve", "main", file).String()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return backoff.Permanent(err)
	}
	req.Close = true // so that no idle connection outlives a once-only download
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return networkError(ctx, err)
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return statusError(resp.StatusCode)
	}

	var done int64
	err = cache.WriteFile(path, io.TeeReader(resp.Body, counter(func(n int) {
		silence.Reset(maxSilence)
		done += int64(n)
		c.progress(file, done, max(resp.ContentLength, 0))
	})))
	if _, onDisk := errors.AsType[*fs.PathError](err); onDisk {
		return backoff.Permanent(err)
	}
	if err != nil {
		return networkError(ctx, err)
	}
	if resp.ContentLength < 0 {
		c.progress(file, done, done)
	}
	return nil
}

// A counter is a writer that only tells how much it was given.
type counter func(n int)

func (c counter) Write(p []byte) (int, error) {
	c(len(p))
	return len(p), nil
}

func networkError(ctx context.Context, err error) error {
	// After a redirect the URL is signed, and so a secret.
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return fmt.Errorf("%w; check the network, set HF_ENDPOINT to a mirror, or give a folder as the model",
		cmp.Or(context.Cause(ctx), err))
}

// statusError uses none of the server's own words, which could echo the token.
func statusError(code int) error {
	err := fmt.Errorf("the hub answered %d %s", code, http.StatusText(code))
	switch {
	case code == http.StatusNotFound:
		return backoff.Permanent(ErrNotFound)
	case code == http.StatusUnauthorized, code == http.StatusForbidden:
		return backoff.Permanent(fmt.Errorf("%w; check the model's name, and that HF_TOKEN may read it", err))
	case code == http.StatusTooManyRequests, code == http.StatusRequestTimeout, code >= http.StatusInternalServerError:
		return fmt.Errorf("%w; try again later", err)
	default:
		return backoff.Permanent(err)
	}
}
