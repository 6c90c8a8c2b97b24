// Package openai embeds texts through OpenAI's embeddings API, or a server that imitates it.
package openai

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/sluice-operator/sluice/runtime/embed"
)

const (
	maxInputs     = 2048
	maxDimensions = 16384
)

// Embedder is an [embed.Embedder] that asks a server.
type Embedder struct {
	options  Options
	endpoint *url.URL
	client   *http.Client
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
	return &Embedder{options, endpoint, &http.Client{Transport: options.Transport, Timeout: options.Timeout}}, nil
}

// Close drops idle connections.
func (e *Embedder) Close() error {
	e.client.CloseIdleConnections()
	return nil
}

// Model implements [embed.Embedder].
func (e *Embedder) Model() embed.Model {
	o := &e.options
	return embed.Model{Kind: embed.KindOpenAI, Name: o.Model, Dimensions: o.Dimensions, DocumentPrefix: o.DocumentPrefix, QueryPrefix: o.QueryPrefix}
}

// Limits implements [embed.Embedder].
func (e *Embedder) Limits() embed.Limits {
	return embed.Limits{BatchSize: e.options.BatchSize, Concurrency: e.options.Concurrency}
}

// Embed implements [embed.Embedder], with one try of one request.
func (e *Embedder) Embed(ctx context.Context, texts []string) ([][]float32, error) {
	if err := e.options.Gate(ctx); err != nil || len(texts) == 0 {
		return nil, err
	}
	key, err := e.options.Key()
	if err != nil {
		return nil, err
	}
	body, _ := json.Marshal(map[string]any{"model": e.options.Model, "input": texts, "dimensions": e.options.Dimensions})
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.endpoint.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", "Bearer "+strings.TrimSpace(key))
	resp, err := e.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	var reply struct{ Data []struct{ Embedding []float32 } }
	if json.NewDecoder(resp.Body).Decode(&reply) != nil || len(reply.Data) != len(texts) {
		return nil, fmt.Errorf("embedding: the server answered %s without the vectors", resp.Status)
	}
	vectors := make([][]float32, len(texts))
	for i, row := range reply.Data {
		vectors[i] = row.Embedding
	}
	return vectors, nil
}
