// Package local embeds text in this process, with a sentence-transformers model
// in ONNX Runtime.
package local

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/internal/onnx"
	"github.com/sluice-operator/sluice/runtime/embed/wordpiece"
)

// DefaultModel is the model that is pinned by checksum and carried in the image.
const DefaultModel = "sentence-transformers/all-MiniLM-L6-v2"

// Progress is told how a download goes, in bytes. total is 0 while it is not
// known, and equals done at the end.
type Progress = func(file string, done, total int64)

// Options says which model to open.
type Options struct {
	// Model is a folder, or else a name on the Hugging Face hub. Empty means
	// [DefaultModel].
	Model string
	// Progress may be nil.
	Progress Progress
}

var errClosed = errors.New("the local model is closed")

// An Embedder runs one model. It implements [embed.Embedder].
//
// It runs each text alone, on one thread, and as many texts at once as
// GOMAXPROCS allows. So nothing is spent on padding or on threads waiting for
// each other, and a vector does not depend on its batch.
type Embedder struct {
	model     embed.Model
	settings  *settings
	tokenizer func() (*wordpiece.Tokenizer, error)
	load      func() (onnx.Encoder, error)

	threads int
	// running has one unit for each thread. The encoder is loaded and used only
	// while holding one, so whoever holds them all may close it.
	running *semaphore.Weighted

	mu      sync.Mutex // guards the fields below
	encoder onnx.Encoder
	err     error // why there will be no encoder: it failed to load, or is closed
}

// Open finds the model and ONNX Runtime, downloading what is missing, and checks
// the model's settings. The vocabulary and the weights load at their first use,
// so a run with nothing to embed does not pay for them.
func Open(ctx context.Context, options Options) (*Embedder, error) {
	if err := onnx.Supported(); err != nil {
		return nil, err
	}
	name, progress, beside := cmp.Or(options.Model, DefaultModel), orSilent(options.Progress), executableDir()
	library, err := onnx.FindLibrary(ctx, beside, progress)
	if err != nil {
		return nil, err
	}
	files, err := locate(ctx, name, beside, progress)
	if err != nil {
		return nil, fmt.Errorf("model %s: %w", name, err)
	}
	settings, err := readSettings(files.dir)
	if err != nil {
		return nil, fmt.Errorf("model %s in %s: %w", name, files.dir, err)
	}
	threads := runtime.GOMAXPROCS(0)
	return &Embedder{
		model: embed.Model{
			Kind:       embed.KindLocal,
			Name:       files.name,
			Revision:   settings.revision(files.weightsDigest),
			Dimensions: settings.dimensions,
		},
		settings:  settings,
		tokenizer: sync.OnceValues(settings.buildTokenizer),
		load:      func() (onnx.Encoder, error) { return onnx.Load(library, files.weights, files.signature()) },
		threads:   threads,
		running:   semaphore.NewWeighted(int64(threads)),
	}, nil
}

func orSilent(progress Progress) Progress {
	if progress == nil {
		return func(string, int64, int64) {}
	}
	return progress
}

// Model identifies the model. A folder goes by its last name, so it may move.
func (e *Embedder) Model() embed.Model { return e.model }

// Limits asks for a few texts for each thread, so that a call is short, and for
// a second call, to keep the threads busy while the first ends.
func (e *Embedder) Limits() embed.Limits {
	return embed.Limits{BatchSize: 4 * e.threads, Concurrency: 2}
}

// MaxTokens returns how many tokens the model reads, special ones included.
func (e *Embedder) MaxTokens() int { return e.settings.maxTokens }

// SpecialTokens returns how many tokens the model adds to every text.
func (e *Embedder) SpecialTokens() int { return e.settings.specialTokens }

// CountTokens returns the number of tokens in text, without the special ones.
// If the vocabulary is unreadable it counts bytes, and Embed reports the fault.
func (e *Embedder) CountTokens(text string) int {
	tokenizer, err := e.tokenizer()
	if err != nil {
		return len(text)
	}
	return tokenizer.Count(e.cased(text))
}

func (e *Embedder) cased(text string) string {
	if e.settings.lowercase {
		return strings.ToLower(text)
	}
	return text
}

// Embed returns a unit vector for each text. It reads only the start of a text
// that is over [Embedder.MaxTokens].
func (e *Embedder) Embed(ctx context.Context, texts []string) ([][]float32, error) {
	vectors := make([][]float32, len(texts))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(e.threads)
	for i, text := range texts {
		group.Go(func() (err error) {
			vectors[i], err = e.embed(ctx, text)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, fmt.Errorf("model %s: %w", e.model.Name, err)
	}
	return vectors, nil
}

func (e *Embedder) embed(ctx context.Context, text string) ([]float32, error) {
	if err := e.running.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer e.running.Release(1)
	tokenizer, err := e.tokenizer()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", tokenizerFile, err)
	}
	encoder, err := e.loaded()
	if err != nil {
		return nil, err
	}
	ids := tokenizer.Encode(e.cased(text), e.settings.maxTokens)
	states, err := encoder.Encode(ctx, ids)
	if err != nil {
		return nil, err
	}
	if len(states) != len(ids)*e.model.Dimensions {
		return nil, fmt.Errorf("the weights give %d dimensions, but %s says %d; they are of different models",
			len(states)/len(ids), configFile, e.model.Dimensions)
	}
	vector := e.settings.pooling.pool(states, e.model.Dimensions)
	if !embed.Normalize(vector) {
		return nil, errors.New("the weights gave a vector that is zero or not finite")
	}
	return vector, nil
}

func (e *Embedder) loaded() (onnx.Encoder, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.encoder == nil && e.err == nil {
		e.encoder, e.err = e.load()
	}
	return e.encoder, e.err
}

// Close waits for the texts that are running and frees the model. Embed fails
// from then on. Closing again does nothing.
func (e *Embedder) Close() error {
	if err := e.running.Acquire(context.Background(), int64(e.threads)); err != nil {
		return err
	}
	defer e.running.Release(int64(e.threads))
	e.mu.Lock()
	defer e.mu.Unlock()
	encoder := e.encoder
	e.encoder, e.err = nil, errClosed
	if encoder == nil {
		return nil
	}
	return encoder.Close()
}
