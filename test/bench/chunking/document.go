package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
)

type document struct{ name, text string }

// readDocuments returns the files under dir, in the order of their names.
func readDocuments(dir string) ([]document, error) {
	var documents []document
	files := os.DirFS(dir)
	err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(files, name)
		documents = append(documents, document{name, string(data)})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading the documents in %s: %w", dir, err)
	}
	return documents, nil
}

// chunks takes the document the way a worker does, from its bytes.
func (d document) chunks(ctx context.Context, splitter *chunk.Splitter) ([]chunk.Chunk, error) {
	data := []byte(d.text)
	format, err := extract.Detect(d.name, data[:min(len(data), extract.HeadSize)])
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.name, err)
	}
	content, err := format.Extract(ctx, data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.name, err)
	}
	return splitter.Split(content), nil
}

// A splitFunc returns the texts of a document's chunks, in order.
type splitFunc func(context.Context, document) ([]string, error)

func splitWith(splitter *chunk.Splitter) splitFunc {
	return func(ctx context.Context, d document) ([]string, error) {
		chunks, err := d.chunks(ctx, splitter)
		texts := make([]string, len(chunks))
		for i, c := range chunks {
			texts[i] = c.Text
		}
		return texts, err
	}
}
