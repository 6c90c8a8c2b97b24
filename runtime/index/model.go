package index

import (
	"context"
	"fmt"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// Model returns the model whose vectors the knowledge base holds, and false if it holds none.
func (x *Index) Model(ctx context.Context) (model embed.Model, found bool, err error) {
	err = x.attempt(ctx, "reading", func() (err error) {
		model, found, err = x.model(ctx, x.reads)
		return err
	})
	return model, found, err
}

// Accepts returns an error that names both models if the knowledge base holds another's vectors.
func (x *Index) Accepts(ctx context.Context, model embed.Model) error {
	held, found, err := x.Model(ctx)
	if err != nil || !found {
		return err
	}
	return x.compare(held, model)
}

func (x *Index) model(ctx context.Context, s *session) (m embed.Model, found bool, err error) {
	found, err = ask(`SELECT embedder, model, revision, dimensions, document_prefix, query_prefix
		FROM @knowledge_bases WHERE kb_id = $1 AND EXISTS (SELECT 1 FROM $vectors WHERE kb_id = $1)`, x.kb).
		one(ctx, s, &m.Kind, &m.Name, &m.Revision, &m.Dimensions, &m.DocumentPrefix, &m.QueryPrefix)
	return m, found, err
}

// bind takes the lock on chunks, records the model of the first vectors, and refuses those of any
// other. The first are stored alone, so two models cannot both find the knowledge base empty.
func (x *Index) bind(ctx context.Context, t *session, m embed.Model) error {
	_, found, err := x.model(ctx, t)
	if err != nil {
		return err
	}
	if err := x.lockChunks(ctx, t, !found); err != nil {
		return err
	}
	held, found, err := x.model(ctx, t)
	if err != nil {
		return err
	} else if found {
		return x.compare(held, m)
	}
	if err := ask(`INSERT INTO @knowledge_bases (kb_id, embedder, model, revision, dimensions, document_prefix, query_prefix)
		VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (kb_id) DO UPDATE SET embedder = $2, model = $3, revision = $4, dimensions = $5, document_prefix = $6, query_prefix = $7`,
		x.kb, m.Kind, m.Name, m.Revision, m.Dimensions, m.DocumentPrefix, m.QueryPrefix).run(ctx, t); err != nil {
		return err
	}
	return x.dialect.reshape(ctx, t, m.Dimensions)
}

func (x *Index) compare(held, offered embed.Model) error {
	judged := offered
	if offered.Dimensions == 0 {
		judged.Dimensions = held.Dimensions
	}
	// The same weights are the same model, under whatever name or in whatever folder.
	if held.Revision != "" && held.Revision == offered.Revision {
		judged.Name = held.Name
	}
	if judged == held {
		return nil
	}
	return fmt.Errorf("knowledge base %q holds vectors of %s, which cannot be compared with those of %s; "+
		"to move to the new model, run it as a job with a new knowledgeBase and point your readers at that, "+
		"or else put spec.embedding back", x.kb, describe(held), describe(offered))
}

func describe(m embed.Model) string {
	text := m.Kind
	if m.Name != "" && m.Name != m.Kind {
		text += fmt.Sprintf(" model %q", m.Name)
	}
	if m.Revision != "" {
		text += fmt.Sprintf(" at %.12s", m.Revision)
	}
	if m.Dimensions != 0 {
		text += fmt.Sprintf(" with %d dimensions", m.Dimensions)
	}
	if m.DocumentPrefix != "" || m.QueryPrefix != "" {
		text += fmt.Sprintf(" and the prefixes %q and %q", m.DocumentPrefix, m.QueryPrefix)
	}
	return text
}
