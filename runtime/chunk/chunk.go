// Package chunk cuts a document's text into chunks that an embedding model
// reads whole, at places that depend on the text and not on its position. An
// edit therefore changes the chunks around it, and the rest keep their vectors.
//
// Text is split at the strongest kind of gap that makes the pieces fit: heading,
// blank line, line end, sentence, any other full stop, word, grapheme. Neighbours
// of one level are then joined while they fit with a reserve, taking the gaps in
// the order of a hash of the text just after each. Joining from left to right
// would let one longer paragraph move every cut after it.
package chunk

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/sluice-operator/sluice/runtime/extract"
)

// version changes whenever the same content and settings would give other chunks.
const version = 2

// maxBytesPerUnit bounds a chunk's bytes, for units in which a megabyte of
// spaces or one endless word counts for next to nothing. Prose has about four
// bytes to a token.
const maxBytesPerUnit = 32

// Hash is the SHA-256 of a chunk's text.
type Hash [sha256.Size]byte

// String returns the hash in hexadecimal.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// Chunk is a stretch of a document that neither starts nor ends in white space.
type Chunk struct {
	// Text shares the memory of the document's text, and so keeps all of it alive.
	Text string
	Hash Hash
	// Size is the unit's count of Text, without the unit's overhead.
	Size int
	// Tokens is Size or, if the unit is characters, an estimate from it.
	Tokens int
	// Metadata says where the chunk starts: "headings" is the path of titles as
	// a []string, which chunks may share, and "page" counts from 1. It is nil
	// when empty.
	Metadata map[string]any
}

// Splitter cuts documents with one set of settings. It is safe for concurrent use.
type Splitter struct {
	unit     Unit
	overlap  int
	limit    int // the most that a chunk's text may count
	maxBytes int
}

// New returns a splitter whose chunks count at most size, the unit's overhead
// included. Up to overlap of that repeats the end of the chunk before.
func New(size, overlap int, unit Unit) (*Splitter, error) {
	if unit.Count == nil {
		return nil, errors.New("the chunking unit has no Count function")
	}
	// A code point cannot be cut, and a tokenizer may spend a token on each of its bytes.
	smallest := unit.Overhead + utf8.UTFMax
	if unit.countsCodePoints {
		smallest = unit.Overhead + 1
	}
	limit := size - unit.Overhead
	switch {
	case size < smallest:
		return nil, fmt.Errorf("chunk size %d leaves no room for text: make it at least %d", size, smallest)
	case overlap < 0 || overlap >= limit:
		return nil, fmt.Errorf("chunk overlap %d does not suit size %d: make it between 0 and %d", overlap, size, limit-1)
	}
	maxBytes := min(limit, math.MaxInt/maxBytesPerUnit) * maxBytesPerUnit
	return &Splitter{unit: unit, overlap: overlap, limit: limit, maxBytes: maxBytes}, nil
}

// Recipe names the algorithm and its settings. Documents that were cut under
// another recipe must be cut again.
func (s *Splitter) Recipe() string {
	return fmt.Sprintf("v%d size=%d overlap=%d unit=%s overhead=%d",
		version, s.limit+s.unit.Overhead, s.overlap, s.unit.Name, s.unit.Overhead)
}

// Split returns the chunks of content in order; blank text has none.
func (s *Splitter) Split(content extract.Content) []Chunk {
	c := newCutter(s, content)
	pieces := c.cutAll()
	if len(pieces) == 0 {
		return nil
	}
	chunks := make([]Chunk, len(pieces))
	places := locator{content: content}
	var scratch []byte // to convert each text to bytes would allocate
	for i, p := range pieces {
		metadata := places.metadata(p.span)
		if i > 0 && s.overlap > 0 {
			p = c.withOverlap(p, pieces[i-1].span)
		}
		text := c.text[p.start:p.end]
		scratch = append(scratch[:0], text...)
		chunks[i] = Chunk{Text: text, Hash: sha256.Sum256(scratch), Size: p.size, Tokens: s.unit.tokens(p.size), Metadata: metadata}
	}
	return chunks
}
