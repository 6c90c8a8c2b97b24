package s3

import (
	"bytes"
	"errors"
	"net/http"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// maxPage is above any page of a listing: a thousand keys of 1 KiB, every byte escaped.
const maxPage = 16 << 20

// retrier repeats requests below the client, whose own retries stop once a body begins. None of
// the requests has a body, and a signature is good for longer than most tries take.
type retrier struct {
	next     http.RoundTripper
	attempts int
}

func (r retrier) RoundTrip(req *http.Request) (resp *http.Response, err error) {
	err = remote.Retry(req.Context(), r.attempts, func() error {
		resp, err = r.try(req) //nolint:bodyclose // It is returned.
		return err
	})
	if err != nil {
		return nil, transportError{err}
	}
	return resp, nil
}

// transportError keeps its cause out of its text, since the client replaces any error that says EOF.
type transportError struct{ cause error }

func (transportError) Error() string   { return "the request failed" }
func (e transportError) Unwrap() error { return e.cause }

func (r retrier) try(req *http.Request) (*http.Response, error) {
	resp, err := r.next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	if status := remote.Status(resp); status.Passing() {
		resp.Body.Close()
		return nil, status
	}
	if req.URL.RawQuery == "" || resp.StatusCode != http.StatusOK {
		_, err := remote.ReadAhead(resp, remote.DocumentHead)
		return resp, err
	}
	// The client takes any well-formed XML or HTML for the last page of a listing, and an empty one.
	page, err := remote.ReadAhead(resp, maxPage)
	if err == nil && req.URL.Query().Has("list-type") && !bytes.Contains(page, []byte("IsTruncated>")) {
		resp.Body.Close()
		return nil, remote.Final(errNotS3)
	}
	return resp, err
}

var errNotS3 = errors.New("the answer is not one of S3's; check that endpoint is the server's API, not its console")
