package embed

import (
	"context"
	"fmt"
	"runtime"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// hashedRevision must change with any change to the vectors below, because
// users' indexes hold the old ones.
const hashedRevision = "1"

// The parameters of 64-bit FNV-1a. It is applied to code points as they are
// read, which hash/fnv could do only through a buffer of each word.
const (
	fnvOffset uint64 = 14695981039346656037
	fnvPrime  uint64 = 1099511628211
)

// NewHashed returns an embedder that hashes each word to one of a vector's
// dimensions, so texts are near when they share words, in any letter case. It
// knows nothing of meaning. It panics if dimensions is not positive.
func NewHashed(dimensions int) Embedder {
	if dimensions < 1 {
		panic(fmt.Sprintf("embed: NewHashed needs at least 1 dimension, got %d", dimensions))
	}
	return hashed{dimensions}
}

type hashed struct{ dimensions int }

func (h hashed) Model() Model {
	return Model{Kind: KindHashed, Name: "words", Revision: hashedRevision, Dimensions: h.dimensions}
}

func (hashed) Limits() Limits {
	return Limits{BatchSize: 256, Concurrency: runtime.GOMAXPROCS(0)}
}

func (h hashed) Embed(ctx context.Context, texts []string) ([][]float32, error) {
	vectors := make([][]float32, len(texts))
	for i, text := range texts {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		v := make(tally, h.dimensions)
		v.addWords(text)
		if !Normalize(v) {
			// The text has no words, or they cancel out. A zero vector has no
			// cosine to anything, so the text as a whole stands in for them.
			v.add(hashWhole(text))
		}
		vectors[i] = v
	}
	return vectors, nil
}

// A tally is a vector that is still counting words.
type tally []float32

// addWords counts the words of text. In a script that does not set words apart
// it counts each character, and each pair of neighbours.
func (t tally) addWords(text string) {
	word := fnvOffset // the hash of the word being read; fnvOffset between words
	var previous rune // the character before, if it was of an unspaced script
	for _, r := range norm.NFKC.String(text) {
		folded, kind := classify(r)
		if kind == wordPart {
			word, previous = extend(word, folded), 0
			continue
		}
		if word != fnvOffset {
			t.add(word)
			word = fnvOffset
		}
		if kind == separator {
			previous = 0
			continue
		}
		t.add(extend(fnvOffset, r))
		if previous != 0 {
			t.add(extend(extend(fnvOffset, previous), r))
		}
		previous = r
	}
	if word != fnvOffset {
		t.add(word)
	}
}

// add counts one word. The sign comes from the hash too, so that words which
// share a dimension by chance cancel on average instead of adding up.
func (t tally) add(hash uint64) {
	// FNV leaves the last character out of most bits; this spreads it.
	hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15
	dimension := (hash >> 32) * uint64(len(t)) >> 32
	t[dimension] += float32(int(hash>>30&2) - 1)
}

type runeKind int

const (
	separator runeKind = iota
	wordPart
	unspaced
)

// unspacedScripts have no spaces between words or, in Korean, none before a
// word's particles.
var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul,
	unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

// classify returns r without its letter case, and the part it plays in a word.
func classify(r rune) (rune, runeKind) {
	switch {
	case 'a' <= r && r <= 'z', '0' <= r && r <= '9':
		return r, wordPart
	case 'A' <= r && r <= 'Z':
		return r - 'A' + 'a', wordPart
	case r < utf8.RuneSelf, !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark):
		return r, separator
	case unicode.In(r, unspacedScripts...):
		return r, unspaced
	default:
		// Upper case first, since a letter can have two lower cases: σ and ς.
		return unicode.ToLower(unicode.ToUpper(r)), wordPart
	}
}

func extend(hash uint64, r rune) uint64 {
	return (hash ^ uint64(r)) * fnvPrime
}

func hashWhole(text string) uint64 {
	hash := fnvOffset
	for _, r := range text {
		hash = extend(hash, r)
	}
	return hash
}
