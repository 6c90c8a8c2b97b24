// Package openai embeds texts through OpenAI's embeddings API, or a server that imitates it.
//
// The imitations differ in their limits, in the fields that they take and in how they fail. An
// Embedder learns the first two from what is rejected, and tells a bad text from a bad server by
// asking for the vector of [Probe].
package openai

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// Probe is a text that any working server embeds. It is sent only after a request has failed.
const Probe = "ping"

// Embedder is an [embed.Embedder] that asks a server.
type Embedder struct {
	options  Options
	endpoint *url.URL
	client   *http.Client
	pacer    *pacer
	capacity *capacity
	paid     paid

	// omitted holds the fields that the server rejects. It only grows.
	omitted atomic.Uint32
	// dimensions is what every vector must have, or 0 before the first if none were asked for.
	dimensions atomic.Int64
	// brittle is set once a text is known to crash the server, which makes another the likely
	// cause of the next crash.
	brittle atomic.Bool
}

// New checks options and returns an embedder. It sends nothing.
func New(options Options) (*Embedder, error) {
	endpoint, err := endpointOf(options.URL)
	if err == nil {
		err = options.validate()
	}
	if err != nil {
		return nil, fmt.Errorf("setting up the openai embedder: %w", err)
	}
	options = options.withDefaults()
	e := &Embedder{
		options:  options,
		endpoint: endpoint,
		client:   newClient(options),
		pacer:    newPacer(options),
		capacity: newCapacity(options),
		paid:     paid{limit: options.BatchSize * options.Concurrency},
	}
	e.dimensions.Store(int64(options.Dimensions))
	return e, nil
}

// Close drops the idle connections of the embedder's own transport.
func (e *Embedder) Close() error {
	if e.options.Transport == nil {
		e.client.CloseIdleConnections()
	}
	return nil
}

// Model identifies the space that the vectors lie in. No reply changes it.
func (e *Embedder) Model() embed.Model {
	return embed.Model{
		Kind:           embed.KindOpenAI,
		Name:           e.options.Model,
		Dimensions:     e.options.Dimensions,
		DocumentPrefix: e.options.DocumentPrefix,
		QueryPrefix:    e.options.QueryPrefix,
	}
}

// Limits says how to call Embed. A call's requests run one after another, so the limits hold
// whatever the server's own batch size turns out to be.
func (e *Embedder) Limits() embed.Limits {
	return embed.Limits{BatchSize: e.options.BatchSize, Concurrency: e.options.Concurrency}
}

// Embed returns a vector of length 1 for each text. If only some texts fail, the error is
// [embed.Refusals] and their vectors are nil.
func (e *Embedder) Embed(ctx context.Context, texts []string) ([][]float32, error) {
	c := &call{Embedder: e, vectors: make([][]float32, len(texts)), refusals: embed.Refusals{}}
	err := ctx.Err()
	if err == nil {
		err = c.embedAll(ctx, c.prepare(texts), false)
	}
	if err != nil {
		e.paid.keep(texts, c.vectors)
		return nil, fmt.Errorf("embedding with %s at %s: %w", e.options.Model, address(e.endpoint), err)
	}
	if len(c.refusals) > 0 {
		return c.vectors, c.refusals
	}
	return c.vectors, nil
}
