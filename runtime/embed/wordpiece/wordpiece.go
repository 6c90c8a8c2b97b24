// Package wordpiece is the tokenizer of BERT and its descendants. It reads a
// tokenizer.json and gives the ids that Hugging Face's tokenizers library gives.
//
// A text passes through four steps: added tokens such as [SEP] are picked out,
// the rest is normalized, that is split into words at spaces and punctuation,
// and each word is spelt with the longest pieces that the vocabulary has.
package wordpiece

import (
	"slices"
	"sync"
	"unicode/utf8"
)

// A Tokenizer turns text into token ids. It is safe for concurrent use. It
// reads a byte that is not UTF-8 as U+FFFD.
type Tokenizer struct {
	normalizer *normalizer
	// raw tokens are looked for in the text as it is given, and normalized ones
	// in what the normalizer makes of the rest.
	raw, normalized addedTokens
	// first holds the pieces that can start a word, and later those that can
	// continue one, without their prefix.
	first, later pieces
	unknown      int64
	maxWordRunes int
	frame        frame
}

// Count returns the number of tokens in text, without the special ones that
// [Tokenizer.Encode] puts around it. It reuses its memory from call to call.
func (t *Tokenizer) Count(text string) int {
	s := scratches.Get().(*scratch)
	defer s.release()
	t.tokenize(s, text)
	return len(s.ids)
}

// Encode returns a model's input for text, special tokens included. If that
// would be over limit ids, the end of the text is left out.
func (t *Tokenizer) Encode(text string, limit int) []int64 {
	s := scratches.Get().(*scratch)
	defer s.release()
	t.tokenize(s, text)
	room := max(0, limit-t.frame.size())
	return slices.Concat(t.frame.before, s.ids[:min(room, len(s.ids))], t.frame.after)
}

// scratch is the working memory of one call.
type scratch struct {
	raw, normalized []byte
	ids             []int64
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// maxPooledText keeps one huge text from holding its memory for good.
const maxPooledText = 1 << 20

func (s *scratch) release() {
	if len(s.raw) <= maxPooledText {
		scratches.Put(s)
	}
}

// tokenize leaves the ids of text in s.ids.
func (t *Tokenizer) tokenize(s *scratch, text string) {
	s.raw, s.ids = append(s.raw[:0], text...), s.ids[:0]
	for rest := s.raw; len(rest) > 0; {
		before, token, after := t.raw.cut(rest)
		s.normalized = t.normalizer.append(s.normalized[:0], before)
		s.ids = token.appendID(t.appendNormalized(s.ids, s.normalized))
		rest = after
	}
}

func (t *Tokenizer) appendNormalized(ids []int64, text []byte) []int64 {
	for len(text) > 0 {
		before, token, after := t.normalized.cut(text)
		ids = token.appendID(t.appendWords(ids, before))
		text = after
	}
	return ids
}

// appendWords splits text at spaces, and around each punctuation mark.
func (t *Tokenizer) appendWords(ids []int64, text []byte) []int64 {
	start := 0
	for i := 0; i < len(text); {
		class, size := asciiClasses[text[i]], 1
		if class == beyondASCII {
			var r rune
			r, size = utf8.DecodeRune(text[i:])
			class = classify(r)
		}
		if class != wordPart {
			if start < i {
				ids = t.appendWord(ids, text[start:i])
			}
			if class == punctuation {
				ids = t.appendWord(ids, text[i:i+size])
			}
			start = i + size
		}
		i += size
	}
	if start < len(text) {
		ids = t.appendWord(ids, text[start:])
	}
	return ids
}

// appendWord spells word in pieces. A word that is too long, or has any part
// that no piece spells, is one unknown token as a whole.
func (t *Tokenizer) appendWord(ids []int64, word []byte) []int64 {
	if len(word) > t.maxWordRunes && utf8.RuneCount(word) > t.maxWordRunes {
		return append(ids, t.unknown)
	}
	start := len(ids)
	for from := &t.first; len(word) > 0; from = &t.later {
		id, size := from.longestPrefix(word)
		if size == 0 {
			return append(ids[:start], t.unknown)
		}
		ids, word = append(ids, id), word[size:]
	}
	return ids
}

// pieces is one half of a vocabulary.
type pieces struct {
	ids map[string]int64
	// longest is the size of the longest piece that starts with each byte. It
	// spares a long word the look-ups that could not succeed.
	longest [256]int
}

func (p *pieces) add(piece string, id int64) {
	if piece != "" {
		p.ids[piece] = id
		p.longest[piece[0]] = max(p.longest[piece[0]], len(piece))
	}
}

// longestPrefix returns the longest piece that word starts with, or size 0.
// Pieces are valid UTF-8, so a match never ends inside a character.
func (p *pieces) longestPrefix(word []byte) (id int64, size int) {
	for size = min(len(word), p.longest[word[0]]); size > 0; size-- {
		if id, ok := p.ids[string(word[:size])]; ok {
			return id, size
		}
	}
	return 0, 0
}
