package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v5"
)

const (
	defaultAttempts = 5
	// longestWait also caps Retry-After, so that one server cannot hold a run for hours.
	longestWait = time.Minute
)

// Final marks an error that another try would only repeat.
func Final(err error) error { return backoff.Permanent(err) }

// Retry calls try until it succeeds, fails for good, or has been called attempts times (0 means 5).
// The error of a Retry is Final, so that retries inside retries do not multiply.
func Retry(ctx context.Context, attempts int, try func() error) error {
	if attempts <= 0 {
		attempts = defaultAttempts
	}
	waits := backoff.NewExponentialBackOff()
	waits.Multiplier, waits.MaxInterval = 2, longestWait/2
	for tries := 1; ctx.Err() == nil; tries++ {
		err := try()
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case isFinal(err):
			return err
		case tries == attempts && tries > 1:
			return Final(fmt.Errorf("%w (tried %d times)", err, tries))
		case tries == attempts:
			return Final(err)
		}
		wait := waits.NextBackOff()
		if status, ok := errors.AsType[*StatusError](err); ok {
			wait = max(wait, min(status.retryAfter, longestWait))
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return context.Cause(ctx)
}

// isFinal reports whether another try is of no use.
func isFinal(err error) bool {
	_, marked := errors.AsType[*backoff.PermanentError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	status, answered := errors.AsType[*StatusError](err)
	return marked || untrusted || errors.Is(err, ErrPrivate) || answered && !status.Passing()
}

// StatusError is an answer that is not the one wanted. It holds none of the server's own words,
// which may repeat what the request held.
type StatusError struct {
	Code       int
	retryAfter time.Duration
}

// Status describes a response's status.
func Status(resp *http.Response) *StatusError {
	status, after := &StatusError{Code: resp.StatusCode}, resp.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 32); err == nil {
		status.retryAfter = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(after); err == nil {
		status.retryAfter = time.Until(date)
	}
	return status
}

func (e *StatusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the server answered %d %s", e.Code, http.StatusText(e.Code)))
}

// Passing reports whether the same request may get a better answer later.
func (e *StatusError) Passing() bool {
	return e.Code == http.StatusRequestTimeout || e.Code == http.StatusTooManyRequests ||
		e.Code >= http.StatusInternalServerError && e.Code != http.StatusNotImplemented
}
