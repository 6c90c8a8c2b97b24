package main

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// vectorCache keeps a file for each text, because to embed the corpora takes
// minutes and a change to the chunker leaves most texts as they were.
type vectorCache struct {
	embedder embed.Embedder
	dir      string
}

func (c vectorCache) embed(ctx context.Context, texts []string) ([][]float32, error) {
	if err := os.MkdirAll(c.dir, 0o755); err != nil {
		return nil, err
	}
	vectors := make([][]float32, len(texts))
	var missing []int
	for i, text := range texts {
		if vectors[i] = c.load(text); vectors[i] == nil {
			missing = append(missing, i)
		}
	}
	// In batches, so that an interrupted run keeps what it has paid for.
	for batch := range slices.Chunk(missing, 32) {
		var wanted []string
		for _, i := range batch {
			wanted = append(wanted, texts[i])
		}
		fresh, err := c.embedder.Embed(ctx, wanted)
		if err != nil {
			return nil, err
		}
		for j, i := range batch {
			vectors[i] = fresh[j]
			if err := c.store(texts[i], fresh[j]); err != nil {
				return nil, err
			}
		}
	}
	return vectors, nil
}

// load returns nil if the file is missing or was cut short.
func (c vectorCache) load(text string) []float32 {
	data, err := os.ReadFile(c.path(text))
	if err != nil {
		return nil
	}
	vector := make([]float32, c.embedder.Model().Dimensions)
	if _, err := binary.Decode(data, binary.LittleEndian, vector); err != nil {
		return nil
	}
	return vector
}

func (c vectorCache) store(text string, vector []float32) error {
	data, err := binary.Append(nil, binary.LittleEndian, vector)
	if err != nil {
		return err
	}
	return os.WriteFile(c.path(text), data, 0o644)
}

func (c vectorCache) path(text string) string {
	key := fmt.Appendf(nil, "%v\x00%s", c.embedder.Model(), text)
	return filepath.Join(c.dir, fmt.Sprintf("%x", sha256.Sum256(key)))
}
