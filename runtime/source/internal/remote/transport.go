package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// Patience is how long a server may keep a client waiting with no progress.
const Patience = time.Minute

// ErrStalled says that a server used up the Patience.
var ErrStalled = errors.New("the server stalled for a minute")

// Transport is an http.RoundTripper that gives up on a stalled server. It sets no limit on the
// whole of a request, since a large document may rightly take long.
type Transport struct {
	network Network
	// progress is the least that a body must bring within the Patience.
	progress int
	// The pools are apart because a kept connection is not dialled, and so not checked, again.
	anywhere, public *http.Transport
}

// NewTransport returns a Transport on which fewer than progress bytes a minute are a stall.
func NewTransport(network Network, progress int) *Transport {
	pool := func(dial func(context.Context, string, string) (net.Conn, error)) *http.Transport {
		return &http.Transport{
			DialContext: dial, ForceAttemptHTTP2: true, TLSHandshakeTimeout: Patience,
			MaxIdleConns: 64, MaxIdleConnsPerHost: 16, IdleConnTimeout: Patience,
			// Without pings, each retry would go down the same dead connection.
			HTTP2: &http.HTTP2Config{SendPingTimeout: Patience / 2},
		}
	}
	t := &Transport{network: network, progress: progress, anywhere: pool(network.Dial), public: pool(network.dialPublic)}
	t.anywhere.Proxy = network.Proxy
	return t
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	return t.send(t.anywhere, req)
}

// Close drops the connections that are not in use.
func (t *Transport) Close() {
	t.anywhere.CloseIdleConnections()
	t.public.CloseIdleConnections()
}

func (t *Transport) send(pool *http.Transport, req *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(req.Context())
	timer := time.AfterFunc(Patience, func() { cancel(ErrStalled) })
	resp, err := pool.RoundTrip(req.WithContext(ctx))
	timer.Stop()
	if err != nil {
		err = causeOr(ctx, err)
		cancel(nil)
		return nil, err
	}
	resp.Body = &watchedBody{body: resp.Body, ctx: ctx, cancel: cancel, timer: timer, progress: t.progress}
	return resp, nil
}

// watchedBody counts only the time spent inside Read, so a slow reader is not taken for a slow server.
type watchedBody struct {
	body     io.ReadCloser
	ctx      context.Context
	cancel   context.CancelCauseFunc
	timer    *time.Timer
	progress int
	// waited and got are counted since the last progress.
	waited time.Duration
	got    int
}

func (b *watchedBody) Read(p []byte) (int, error) {
	start := time.Now()
	b.timer.Reset(Patience - b.waited)
	n, err := b.body.Read(p)
	b.timer.Stop()
	if b.waited, b.got = b.waited+time.Since(start), b.got+n; b.got >= b.progress {
		b.waited, b.got = 0, 0
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the answer broke off: %w", causeOr(b.ctx, err))
	}
	return n, err
}

func (b *watchedBody) Close() error {
	defer b.cancel(nil)
	return b.body.Close()
}

func causeOr(ctx context.Context, err error) error {
	if cause := context.Cause(ctx); cause != nil {
		return cause
	}
	return err
}

// DocumentHead is how much of a document is worth reading ahead: all of most, and little of a film.
const DocumentHead = 1 << 20

// ReadAhead takes up to limit bytes of a response's body into memory, so that a break in them is met
// while the request can still be repeated. It returns them and leaves them to be read again.
// After an error the body is closed.
func ReadAhead(resp *http.Response, limit int64) ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(resp.Body, limit))
	if err != nil {
		resp.Body.Close()
		return nil, err
	}
	resp.Body = ReadCloser{io.MultiReader(bytes.NewReader(head), resp.Body), resp.Body}
	return head, nil
}

// ReadCloser is a reader that is made of a stream, and closes that stream.
type ReadCloser struct {
	io.Reader
	io.Closer
}
