package worker

import (
	"context"
	"fmt"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/local"
	"github.com/sluice-operator/sluice/runtime/index"
)

// ReadIndex opens a job's knowledge base for reading. It needs neither the sources nor a model.
func ReadIndex(ctx context.Context, spec v1alpha1.IngestionJobSpec, host Host) (*index.Index, error) {
	if spec.Index.Postgres != nil {
		return index.ReadPostgres(ctx, postgres(spec, host), spec.KnowledgeBase)
	}
	return index.ReadSQLite(ctx, sqlitePath(host, spec.KnowledgeBase), spec.KnowledgeBase)
}

// RecordedEmbedding returns the settings that a knowledge base was embedded with, for searching it
// without its manifest.
func RecordedEmbedding(ctx context.Context, store *index.Index) (v1alpha1.Embedding, error) {
	held, found, err := store.Model(ctx)
	spec := v1alpha1.Embedding{DocumentPrefix: held.DocumentPrefix, QueryPrefix: held.QueryPrefix}
	switch {
	case !found || held.Kind == embed.KindHashed: // In an empty index there is nothing to find, with any model.
		spec.Hashed = &v1alpha1.HashedEmbedding{Dimensions: int32(max(held.Dimensions, 1))}
	case held.Kind != embed.KindLocal || held.Name != local.DefaultModel:
		err = fmt.Errorf("the index was embedded by the %s model %q; give its manifest with -f", held.Kind, held.Name)
	}
	return spec, err
}

// Search returns the k chunks that are nearest to a question.
func Search(ctx context.Context, store *index.Index, spec v1alpha1.IngestionJobSpec, host Host, progress local.Progress, query string, k int) ([]index.Match, error) {
	model, err := openModel(ctx, spec, host, whole, modelHooks{download: progress})
	if err != nil {
		return nil, err
	}
	defer model.close() //nolint:errcheck // The answer stands.
	return search(ctx, store, model, query, k)
}

func search(ctx context.Context, store *index.Index, embedder embed.Embedder, query string, k int) ([]index.Match, error) {
	if err := store.Accepts(ctx, embedder.Model()); err != nil {
		return nil, err
	}
	vectors, err := embedder.Embed(ctx, []string{embedder.Model().QueryPrefix + query})
	if err != nil {
		return nil, fmt.Errorf("embedding the query: %w", err)
	}
	return store.Search(ctx, vectors[0], k)
}
