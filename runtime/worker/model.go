package worker

import (
	"context"
	"fmt"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/local"
	"github.com/sluice-operator/sluice/runtime/embed/openai"
)

// model is an embedder, with what the chunker needs to know of it.
type model struct {
	embed.Embedder
	spec v1alpha1.Embedding
	// tokens counts text as the model does.
	tokens chunk.Unit
	// maxTokens is the most that the model reads, or 0 if that is not known.
	maxTokens int
	close     func() error
}

// modelHooks tie an embedder to a run. Any may be nil.
type modelHooks struct {
	download local.Progress
	waiting  func(reason string) (done func())
	gate     func(context.Context) error
}

func openModel(ctx context.Context, spec v1alpha1.IngestionJobSpec, host Host, share share, hooks modelHooks) (*model, error) {
	m := &model{spec: spec.Embedding, tokens: chunk.CL100K(), close: func() error { return nil }}
	switch e := spec.Embedding; {
	case e.Hashed != nil:
		m.Embedder = embed.NewHashed(int(e.Hashed.Dimensions))
	case e.OpenAI != nil:
		remote, err := openai.New(openai.Options{
			URL: string(e.OpenAI.URL), Model: e.OpenAI.Model, Dimensions: int(e.OpenAI.Dimensions),
			Key:       secretValue(host, e.OpenAI.APIKeySecretRef, "apiKey"),
			BatchSize: int(e.OpenAI.BatchSize), Concurrency: int(e.OpenAI.Concurrency),
			MaxAttempts: int(spec.MaxAttempts), Timeout: e.OpenAI.Timeout.Value(),
			RequestsPerMinute: share.of(e.OpenAI.RequestsPerMinute), TokensPerMinute: share.of(e.OpenAI.TokensPerMinute),
			CountTokens: m.tokens.Count, Waiting: hooks.waiting, Gate: hooks.gate,
		})
		if err != nil {
			return nil, fmt.Errorf("spec.embedding.openai: %w", err)
		}
		m.Embedder, m.close = remote, remote.Close
	default:
		options := local.Options{Progress: hooks.download}
		if e.Local != nil {
			options.Model = host.model(e.Local.Model)
		}
		own, err := local.Open(ctx, options)
		if err != nil {
			return nil, fmt.Errorf("spec.embedding.local: %w", err)
		}
		m.Embedder, m.close, m.maxTokens = own, own.Close, own.MaxTokens()
		m.tokens = chunk.Unit{Name: own.Model().Revision, Count: own.CountTokens, Overhead: own.SpecialTokens()}
	}
	return m, nil
}

// Model adds the spec's prefixes, which are the same matter for every embedder.
func (m *model) Model() embed.Model {
	identity := m.Embedder.Model()
	identity.DocumentPrefix, identity.QueryPrefix = m.spec.DocumentPrefix, m.spec.QueryPrefix
	return identity
}

func (m *model) splitter(spec v1alpha1.Chunking) (*chunk.Splitter, error) {
	unit := chunk.Characters()
	if spec.Unit == v1alpha1.UnitTokens {
		if m.maxTokens > 0 && int(spec.Size) > m.maxTokens {
			return nil, fmt.Errorf("spec.chunking.size: %s reads %d tokens, so the rest of a chunk of %d could never be found; lower the size",
				m.Model().Name, m.maxTokens, spec.Size)
		}
		if unit = m.tokens; m.spec.DocumentPrefix != "" {
			unit.Overhead += unit.Count(m.spec.DocumentPrefix)
		}
	}
	splitter, err := chunk.New(int(spec.Size), int(spec.Overlap), unit)
	if err != nil {
		return nil, fmt.Errorf("spec.chunking: %w", err)
	}
	return splitter, nil
}
