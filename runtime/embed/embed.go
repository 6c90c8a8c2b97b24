// Package embed defines how the pipeline turns text into vectors, and holds the
// one embedder that needs neither a model nor a network.
//
// Every other embedder is a package below this one, and passes the contract
// test in embedtest.
package embed

import "context"

// The values of [Model.Kind].
const (
	KindLocal  = "local"
	KindHashed = "hashed"
	KindOpenAI = "openai"
)

// Model identifies a vector space. Vectors of different models must not meet in
// one index, since the distance between them means nothing.
type Model struct {
	// Kind is the embedder that runs the model.
	Kind string
	// Name is what the user calls the model.
	Name string
	// Revision tells other weights under one name apart. It is empty where the
	// embedder cannot know them.
	Revision string
	// Dimensions is the length of a vector, or 0 if only the first vector tells.
	Dimensions int
	// DocumentPrefix and QueryPrefix go before a chunk and before a question.
	// The caller of Embed adds them.
	DocumentPrefix, QueryPrefix string
}

// Limits says how to call [Embedder.Embed] to get the most out of it.
type Limits struct {
	// BatchSize is the most texts to pass in one call.
	BatchSize int
	// Concurrency is the most calls to have in flight.
	Concurrency int
}

// An Embedder turns texts into vectors. It is safe for concurrent use.
type Embedder interface {
	// Model identifies the space that the vectors lie in.
	Model() Model
	// Limits says how to call Embed.
	Limits() Limits
	// Embed returns one vector for each text, in order, which the caller may
	// keep. When ctx ends it stops promptly, with an error that wraps ctx.Err().
	Embed(ctx context.Context, texts []string) ([][]float32, error)
}
