package openai

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/cenkalti/backoff/v5"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// maxRetryAfter is the longest wait that a server can impose. Beyond it, an error serves the user better.
const maxRetryAfter = time.Hour

// send makes one request, as often as is worthwhile. It gives up at the patience'th crash.
func (e *Embedder) send(ctx context.Context, batch []input, omitted fields, patience int) ([][]float32, error) {
	body := e.encode(batch, omitted)
	_, tokens := measure(batch)
	delays := backoff.ExponentialBackOff{
		InitialInterval: 500 * time.Millisecond, Multiplier: 2, RandomizationFactor: 0.25, MaxInterval: 30 * time.Second,
	}
	rotated := false
	for attempt := 1; ; {
		delay := delays.NextBackOff()
		vectors, err := e.attempt(ctx, body, len(batch), tokens, delay)
		if err == nil {
			e.capacity.accept(batch)
			return vectors, nil
		}
		f, ok := errors.AsType[*failure](err)
		if !ok {
			return nil, err
		}
		if errors.Is(f, embed.ErrUnauthorized) && f.staleKey && !rotated {
			rotated = true
			continue
		}
		if f.kind == crashed {
			patience--
		}
		f.attempts = attempt
		if f.kind == final || f.kind == rejected || patience == 0 || attempt == e.options.MaxAttempts {
			return nil, f
		}
		attempt++
		if f.kind != throttled { // That wait is everyone's, and the pacer keeps it.
			if err := e.pacer.sleep(ctx, f.wait(delay), waitRetry); err != nil {
				return nil, err
			}
		}
	}
}

// attempt waits for its turn, and posts body once. delay is how long all requests wait after a 429
// that names no time.
func (e *Embedder) attempt(ctx context.Context, body []byte, inputs, tokens int, delay time.Duration) ([][]float32, error) {
	if err := e.pacer.enter(ctx, tokens); err != nil {
		return nil, err
	}
	defer e.pacer.leave()
	key, err := e.key()
	if err != nil {
		return nil, err
	}
	vectors, f := e.post(ctx, key, body, inputs)
	switch {
	case f == nil:
		return vectors, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case f.kind == throttled:
		// Before leaving, or the request that takes this place would slip through.
		e.pacer.hold(f.wait(delay))
	case errors.Is(f, embed.ErrUnauthorized):
		current, err := e.key()
		f.staleKey = err == nil && current != key
	}
	return nil, f
}

func (e *Embedder) key() (string, error) {
	key, err := e.options.Key()
	if err != nil {
		return "", fmt.Errorf("reading the API key: %w", err)
	}
	key = strings.TrimSpace(key)
	if strings.ContainsFunc(key, unicode.IsControl) {
		return "", errors.New("the API key has a line break or a control character inside it: store the key alone")
	}
	return key, nil
}

// wait returns the time that the server asked for, or else fallback. The jitter only adds, and keeps
// several workers from returning together.
func (f *failure) wait(fallback time.Duration) time.Duration {
	if f.retryAfter <= 0 {
		return fallback
	}
	return f.retryAfter + rand.N(min(f.retryAfter/10, time.Second)+1)
}

// retryAfter returns the wait that a reply asks for, which is not positive if there is none.
func retryAfter(h http.Header) time.Duration {
	for _, header := range []struct {
		name string
		unit time.Duration
	}{{"Retry-After-Ms", time.Millisecond}, {"Retry-After", time.Second}} {
		if n, err := strconv.ParseFloat(h.Get(header.name), 64); err == nil && n > 0 {
			return time.Duration(min(n*float64(header.unit), 1<<62))
		}
	}
	then, err := http.ParseTime(h.Get("Retry-After"))
	if err != nil {
		return 0
	}
	// The date is by the server's clock, which may differ from ours.
	if now, err := http.ParseTime(h.Get("Date")); err == nil {
		return then.Sub(now)
	}
	return time.Until(then)
}
