package source

import (
	"bytes"
	"context"
	"io"
	"maps"
	"slices"
)

// Memory is a fixed set of documents by id, such as the keys of a ConfigMap in a manifest.
type Memory struct {
	Documents map[string][]byte
	Filter    Filter
}

// List implements Source.
func (m Memory) List(ctx context.Context, visit func(Item) error) error {
	for _, id := range slices.Sorted(maps.Keys(m.Documents)) {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if !m.Filter.Keeps(id) {
			continue
		}
		if err := visit(Item{ID: id, Size: int64(len(m.Documents[id]))}); err != nil {
			return err
		}
	}
	return nil
}

// Open implements Source.
func (m Memory) Open(_ context.Context, id string) (*Document, error) {
	content, ok := m.Documents[id]
	if !ok {
		return nil, ErrGone
	}
	return &Document{
		Item:       Item{ID: id, Size: int64(len(content))},
		ReadCloser: io.NopCloser(bytes.NewReader(content)),
	}, nil
}
