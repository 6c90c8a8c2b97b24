package openai

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"
)

const (
	// maxDimensions is over that of any known model, and bounds a reply before the first has told.
	maxDimensions = 16384
	// bytesPerNumber allows for an array in indented JSON.
	bytesPerNumber = 48
	maxReplyBytes  = 256 << 20
	maxErrorBytes  = 64 << 10
	maxRedirects   = 3
)

// fields is a set of a request's optional fields.
type fields uint32

const (
	fieldEncoding fields = 1 << iota
	fieldDimensions
)

func (e *Embedder) omittedFields() fields { return fields(e.omitted.Load()) }

func newClient(o Options) *http.Client {
	transport := o.Transport
	if transport == nil {
		transport = &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			MaxIdleConnsPerHost: o.Concurrency,
			TLSHandshakeTimeout: o.Timeout,
			IdleConnTimeout:     90 * time.Second,
			// HTTP/2 keeps its connection after a timeout, so every retry would go down a dead one.
			HTTP2: &http.HTTP2Config{SendPingTimeout: 30 * time.Second},
		}
	}
	return &http.Client{Transport: transport, CheckRedirect: stayOnServer}
}

// stayOnServer follows only a redirect that repeats the POST at the same origin. net/http's own rule
// would send the key to another port or a subdomain, and the documents anywhere.
func stayOnServer(next *http.Request, via []*http.Request) error {
	first := via[0].URL
	if len(via) > maxRedirects || next.Method != http.MethodPost || next.URL.Scheme != first.Scheme || next.URL.Host != first.Host {
		return http.ErrUseLastResponse
	}
	return nil
}

func (e *Embedder) encode(batch []input, omitted fields) []byte {
	request := struct {
		Model      string   `json:"model"`
		Input      []string `json:"input"`
		Encoding   string   `json:"encoding_format,omitempty"`
		Dimensions int      `json:"dimensions,omitempty"`
	}{Model: e.options.Model, Input: make([]string, len(batch))}
	for i, in := range batch {
		request.Input[i] = in.text
	}
	if omitted&fieldEncoding == 0 {
		request.Encoding = "base64"
	}
	if omitted&fieldDimensions == 0 {
		request.Dimensions = e.options.Dimensions
	}
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(request) // Strings and numbers always encode.
	return body.Bytes()
}

// replies holds buffers to read into. Growing a new one for each reply was half of all allocation.
var replies = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// post makes one HTTP request for the vectors of so many inputs.
func (e *Embedder) post(ctx context.Context, key string, body []byte, inputs int) ([][]float32, *failure) {
	ctx, cancel := context.WithTimeout(ctx, e.options.Timeout)
	defer cancel()
	hide := secretsOf(key, e.endpoint)
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.endpoint.String(), bytes.NewReader(body))
	if err != nil {
		return nil, &failure{kind: final, what: "no request can be made of the url", advice: adviceURL}
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", "sluice")
	if key != "" {
		req.Header.Set("Authorization", "Bearer "+key)
	}
	resp, err := e.client.Do(req)
	if err != nil {
		return nil, e.networkFailure(ctx, err, hide)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		// The status is the verdict, even if its explanation is cut short.
		explanation, _ := io.ReadAll(io.LimitReader(resp.Body, maxErrorBytes))
		return nil, statusFailure(resp, explanation, inputs, hide)
	}

	numbers := int64(inputs) * cmp.Or(e.dimensions.Load(), maxDimensions)
	limit := min(numbers*bytesPerNumber+1<<20, maxReplyBytes)
	reply := replies.Get().(*bytes.Buffer)
	defer replies.Put(reply)
	reply.Reset()
	reply.Grow(int(min(max(resp.ContentLength, 0), limit)) + bytes.MinRead)
	if _, err := reply.ReadFrom(io.LimitReader(resp.Body, limit+1)); err != nil {
		return nil, e.networkFailure(ctx, err, hide)
	}
	if int64(reply.Len()) > limit {
		return nil, &failure{
			kind:   final,
			what:   fmt.Sprintf("the reply for %d texts is over %d bytes", inputs, limit),
			advice: "check url and dimensions, or lower batchSize",
		}
	}
	vectors, f := decode(reply.Bytes(), inputs, hide)
	if f != nil {
		return nil, f
	}
	return vectors, e.checkDimensions(len(vectors[0]))
}

func (e *Embedder) checkDimensions(got int) *failure {
	e.dimensions.CompareAndSwap(0, int64(got))
	want := int(e.dimensions.Load())
	switch {
	case got == want:
		return nil
	case e.options.Dimensions != 0:
		return &failure{
			kind:   final,
			what:   fmt.Sprintf("the server gives vectors of %d dimensions, not the %d asked for", got, want),
			advice: fmt.Sprintf("set dimensions to %d, or leave it out", got),
		}
	default:
		return &failure{
			kind:   final,
			what:   fmt.Sprintf("the server gave vectors of %d dimensions, and now of %d", want, got),
			advice: "check that it still runs the same model",
		}
	}
}
