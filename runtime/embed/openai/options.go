package openai

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Options configures an [Embedder]. Only URL and Model are required.
type Options struct {
	// URL is the API's base, such as https://api.openai.com/v1. It may end in a slash or in
	// /embeddings, and its query is kept.
	URL, Model string
	// Dimensions is the length of vector to ask for. If 0 none is asked for, and the first reply tells.
	Dimensions int
	// Key is called for each request, so a rotated key is used at once. If nil, no key is sent.
	Key func() (string, error)
	// DocumentPrefix and QueryPrefix are only reported by Model. The caller adds them.
	DocumentPrefix, QueryPrefix string
	// BatchSize is the most texts in a request, Concurrency the most requests in flight, and
	// MaxAttempts the tries of one request. 0 means 128, 4 and 5.
	BatchSize, Concurrency, MaxAttempts int
	// Timeout bounds one try, up to the end of its reply. 0 means a minute.
	Timeout time.Duration
	// RequestsPerMinute and TokensPerMinute pace the requests. 0 means no limit.
	RequestsPerMinute, TokensPerMinute int
	// CountTokens counts in cl100k_base. If nil, each byte counts as a token, which is never too few.
	CountTokens func(string) int
	// Waiting, if set, is told of each long wait for a rate limit or a retry, so that it is not taken
	// for a stall. Calls overlap, and there are only a few distinct reasons.
	Waiting func(reason string) (done func())
	// Gate, if set, is called before each request and may hold it back. Its error ends Embed.
	Gate func(context.Context) error
	// Transport, if set, carries the requests. Its owner closes it.
	Transport http.RoundTripper
}

func (o Options) validate() error {
	if strings.TrimSpace(o.Model) == "" {
		return errors.New("model is empty: name one that the server has, such as text-embedding-3-small")
	}
	for _, field := range []struct {
		name     string
		negative bool
	}{
		{"dimensions", o.Dimensions < 0},
		{"batchSize", o.BatchSize < 0},
		{"concurrency", o.Concurrency < 0},
		{"maxAttempts", o.MaxAttempts < 0},
		{"timeout", o.Timeout < 0},
		{"requestsPerMinute", o.RequestsPerMinute < 0},
		{"tokensPerMinute", o.TokensPerMinute < 0},
	} {
		if field.negative {
			return fmt.Errorf("%s is negative: make it positive, or leave it out", field.name)
		}
	}
	if o.Dimensions > maxDimensions {
		return fmt.Errorf("dimensions is %d: ask for at most %d", o.Dimensions, maxDimensions)
	}
	return nil
}

func (o Options) withDefaults() Options {
	o.BatchSize = min(cmp.Or(o.BatchSize, 128), maxInputs)
	o.Concurrency = cmp.Or(o.Concurrency, 4)
	o.MaxAttempts = cmp.Or(o.MaxAttempts, 5)
	o.Timeout = cmp.Or(o.Timeout, time.Minute)
	if o.Key == nil {
		o.Key = func() (string, error) { return "", nil }
	}
	if o.CountTokens == nil {
		o.CountTokens = func(text string) int { return len(text) }
	}
	if o.Waiting == nil {
		o.Waiting = func(string) func() { return func() {} }
	}
	if o.Gate == nil {
		o.Gate = func(context.Context) error { return nil }
	}
	return o
}

// endpointOf returns the address to post to. Its error does not quote base, which may hold a secret.
func endpointOf(base string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(base))
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" {
		return nil, errors.New("url is not an http or https address: give the API's base, such as https://api.openai.com/v1")
	}
	u.Fragment, u.RawFragment = "", ""
	u.Path, u.RawPath = cmp.Or(strings.TrimRight(u.Path, "/"), "/"), strings.TrimRight(u.RawPath, "/")
	if strings.HasSuffix(u.Path, "/embeddings") {
		return u, nil
	}
	return u.JoinPath("embeddings"), nil
}
