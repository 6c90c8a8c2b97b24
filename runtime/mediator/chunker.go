package mediator

import (
	"context"

	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/index"
)

// chunker cuts the text of each new or changed document.
type chunker struct {
	*pipeline
	batches <-chan BatchRead
}

func newChunker(p *pipeline) *chunker {
	return &chunker{pipeline: p, batches: inbox(&p.Events.BatchRead)}
}

func (c *chunker) run(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case batch := <-c.batches:
			if err := c.cut(ctx, batch.Documents); err != nil {
				return err
			}
			c.Events.ChunksReady.publish(ctx, ChunksReady(batch))
		}
	}
}

func (c *chunker) cut(ctx context.Context, documents []*Document) error {
	for _, doc := range documents {
		if err := c.Gate(ctx); err != nil {
			return err
		}
		if doc.Action == index.Put {
			doc.Chunks = c.Splitter.Split(doc.Content)
			doc.Content = extract.Content{}
		}
	}
	return nil
}
