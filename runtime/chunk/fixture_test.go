package chunk_test

import (
	"context"
	"crypto/sha256"
	"math/rand/v2"
	"strings"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
)

// failer is what the tests of testing and of rapid have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// wordPieces counts as WordPiece does: white space is free, and a word that is
// too long is one unknown token.
var wordPieces = chunk.Unit{Name: "wordpieces", Overhead: 2, Count: func(text string) int {
	count := 0
	for word := range strings.FieldsSeq(text) {
		if length := utf8.RuneCountInString(word); length <= 100 {
			count += (length - 1) / 5
		}
		count++
	}
	return count
}}

// spiteful counts a whole as more than its parts, so that sums mislead.
var spiteful = chunk.Unit{Name: "spiteful", Count: func(text string) int {
	length := utf8.RuneCountInString(text)
	return length + length*length/50
}}

var units = []chunk.Unit{chunk.Characters(), chunk.CL100K(), wordPieces, spiteful}

func newSplitter(t failer, size, overlap int, unit chunk.Unit) *chunk.Splitter {
	t.Helper()
	splitter, err := chunk.New(size, overlap, unit)
	if err != nil {
		t.Fatalf("New: %v", err)
	}
	return splitter
}

func readMarkdown(text string) (extract.Content, error) {
	format, err := extract.Detect("page.md", nil)
	if err != nil {
		return extract.Content{}, err
	}
	return format.Extract(context.Background(), []byte(text))
}

func markdown(t failer, text string) extract.Content {
	t.Helper()
	content, err := readMarkdown(text)
	if err != nil {
		t.Fatalf("reading Markdown: %v", err)
	}
	return content
}

// prose makes paragraphs of sentences of made-up words.
func prose(seed uint64, paragraphs int) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var text strings.Builder
	for range paragraphs {
		for range 1 + random.IntN(5) {
			text.WriteString("The")
			for range 3 + random.IntN(10) {
				text.WriteByte(' ')
				for range 2 + random.IntN(6) {
					text.WriteByte(byte('a' + random.IntN(26)))
				}
			}
			text.WriteString(". ")
		}
		text.WriteString("\n\n")
	}
	return text.String()
}

func texts(chunks []chunk.Chunk) []string {
	var all []string
	for _, c := range chunks {
		all = append(all, c.Text)
	}
	return all
}

func hashOf(text string) chunk.Hash { return sha256.Sum256([]byte(text)) }

// checkChunks holds each chunk to what is promised of any.
func checkChunks(t failer, chunks []chunk.Chunk, size int, unit chunk.Unit) {
	t.Helper()
	for _, c := range chunks {
		switch count := unit.Count(c.Text); {
		case c.Text == "" || c.Text != strings.TrimSpace(c.Text) || !utf8.ValidString(c.Text):
			t.Fatalf("chunk %q is blank, padded or not UTF-8", c.Text)
		case count+unit.Overhead > size || len(c.Text) > 32*size:
			t.Fatalf("chunk %.80q counts %d in %d bytes, over size %d", c.Text, count, len(c.Text), size)
		case c.Size != count || c.Hash != hashOf(c.Text):
			t.Fatalf("chunk %.80q of size %d claims size %d and hash %s", c.Text, count, c.Size, c.Hash)
		}
	}
}

// checkTiling checks that the chunks are all of text but white space, in order.
func checkTiling(t failer, chunks []chunk.Chunk, text string) {
	t.Helper()
	for _, c := range chunks {
		rest, ok := strings.CutPrefix(strings.TrimLeftFunc(text, unicode.IsSpace), c.Text)
		if !ok {
			t.Fatalf("got chunk %.80q where the text goes on with %.80q", c.Text, text)
		}
		text = rest
	}
	if strings.TrimSpace(text) != "" {
		t.Fatalf("no chunk holds the end of the text, %.80q", text)
	}
}

// checkCover is checkTiling for chunks that overlap. Where a text repeats itself,
// only the memory that a chunk shares with it tells the chunk's place.
func checkCover(t failer, chunks []chunk.Chunk, text string) {
	t.Helper()
	address := func(s string) uintptr { return uintptr(unsafe.Pointer(unsafe.StringData(s))) }
	covered := 0
	for _, c := range chunks {
		start := int(address(c.Text) - address(text))
		end := start + len(c.Text)
		if start < 0 || end <= covered || end > len(text) {
			t.Fatalf("chunk %.80q does not carry the text on from byte %d", c.Text, covered)
		}
		if start > covered && strings.TrimSpace(text[covered:start]) != "" {
			t.Fatalf("no chunk holds %.80q", text[covered:start])
		}
		covered = end
	}
	checkTiling(t, nil, text[covered:])
}
