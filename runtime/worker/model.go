package worker

import (
	"context"
	"fmt"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/local"
)

// model is an embedder, with what the chunker needs to know of it.
type model struct {
	embed.Embedder
	// tokens counts text as the model does.
	tokens chunk.Unit
	// maxTokens is the most that the model reads, or 0 if that is not known.
	maxTokens int
	close     func() error
}

func openModel(ctx context.Context, spec v1alpha1.Embedding, host Host, progress local.Progress) (*model, error) {
	if spec.Hashed != nil {
		return &model{
			Embedder: embed.NewHashed(int(spec.Hashed.Dimensions)),
			tokens:   chunk.CL100K(),
			close:    func() error { return nil },
		}, nil
	}
	options := local.Options{Progress: progress}
	if spec.Local != nil {
		options.Model = host.model(spec.Local.Model)
	}
	embedder, err := local.Open(ctx, options)
	if err != nil {
		return nil, fmt.Errorf("spec.embedding.local: %w", err)
	}
	return &model{
		Embedder:  embedder,
		tokens:    chunk.Unit{Name: embedder.Model().Revision, Count: embedder.CountTokens, Overhead: embedder.SpecialTokens()},
		maxTokens: embedder.MaxTokens(),
		close:     embedder.Close,
	}, nil
}

func (m *model) splitter(spec v1alpha1.Chunking) (*chunk.Splitter, error) {
	unit := chunk.Characters()
	if spec.Unit == v1alpha1.UnitTokens {
		if m.maxTokens > 0 && int(spec.Size) > m.maxTokens {
			return nil, fmt.Errorf("spec.chunking.size: %s reads %d tokens, so the rest of a chunk of %d could never be found; lower the size",
				m.Model().Name, m.maxTokens, spec.Size)
		}
		unit = m.tokens
	}
	splitter, err := chunk.New(int(spec.Size), int(spec.Overlap), unit)
	if err != nil {
		return nil, fmt.Errorf("spec.chunking: %w", err)
	}
	return splitter, nil
}
