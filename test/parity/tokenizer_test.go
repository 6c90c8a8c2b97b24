//go:build parity

package parity

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

type object = map[string]any

// edited writes a copy of the tokenizer at path with changes, and returns its path.
func edited(t *testing.T, path string, edit func(definition object)) string {
	t.Helper()
	var definition object
	if err := json.Unmarshal(readFile(t, path), &definition); err != nil {
		t.Fatal(err)
	}
	edit(definition)
	data, err := json.Marshal(definition)
	if err != nil {
		t.Fatal(err)
	}
	path = filepath.Join(t.TempDir(), "tokenizer.json")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// In a real vocabulary most characters are [UNK], whatever is done to them. Here
// each has an id of its own, so any difference shows: in cleaning, splitting,
// decomposing or case. The two marks around it show its place in NFD's order.
func TestEveryCodePoint(t *testing.T) {
	const firstID, perText = 1000, 256 // the special tokens lie below
	vocabulary := map[string]rune{"[PAD]": 0, "[UNK]": 100, "[CLS]": 101, "[SEP]": 102, "[MASK]": 103}
	var texts []string
	var text strings.Builder
	for r := range unicode.MaxRune + 1 {
		if !utf8.ValidRune(r) {
			continue
		}
		vocabulary["##"+string(r)] = firstID + r
		fmt.Fprintf(&text, "a\U0001d16d%c\U0001d165 ", r)
		if r%perText == perText-1 {
			texts = append(texts, text.String())
			text.Reset()
		}
	}
	// Only "a", an ideograph, punctuation or the last mark can start a word.
	for r := range rune(0x30000) {
		if utf8.ValidRune(r) {
			vocabulary[string(r)] = firstID + unicode.MaxRune + 1 + r
		}
	}
	original, _ := defaultModel(t)
	for name, lowercase := range map[string]bool{"uncased": true, "cased": false} {
		t.Run(name, func(t *testing.T) {
			path := edited(t, original, func(definition object) {
				definition["model"].(object)["vocab"] = vocabulary
				definition["normalizer"].(object)["lowercase"] = lowercase
			})
			compareIDs(t, path, texts, reference(t, texts, path))
		})
	}
}

// awkward are the parts of texts on which tokenizers tend to disagree.
var awkward = []string{
	"[SEP]", "[sep]", "[CLS]", "[MASK]", "[UNK]", "[", "]", "<mask>", "<", "##", "#", "'", "$", "—", "…", "。",
	" ", " ", " ", "\n", "\r\n", "\t", "\v", "\x00", "\x1f", "\u0085", "\u00a0", "\u00ad", "\u200b", "\u2028", "\u3000", "\ufeff", "\ufffd",
	"Sluice", "sluicé", "gate", "un", "believ", "able", "42", "perché", "İ", "ΟΔΟΣ", "ß", "ǅ", "ﬁ", "e\u0301", "\u0323\u0307", "\u034f",
	"水", "门", "水门", "\uf900", "ガ", "한글", "नमस्ते", "ไทย", "👩‍🔬", "🇮🇹", strings.Repeat("a", 49), strings.Repeat("é", 51),
}

func TestAwkwardTextsUnderEverySetting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	texts := make([]string, 5000)
	for i := range texts {
		for range random.IntN(12) {
			texts[i] += awkward[random.IntN(len(awkward))]
		}
	}
	original, _ := defaultModel(t)
	switches := []string{"clean_text", "handle_chinese_chars", "strip_accents", "lowercase"}
	for setting := range 1 << len(switches) {
		t.Run(fmt.Sprintf("%04b", setting), func(t *testing.T) {
			path := edited(t, original, func(definition object) {
				for bit, name := range switches {
					definition["normalizer"].(object)[name] = setting>>bit&1 == 1
				}
				next := len(definition["model"].(object)["vocab"].(object))
				for i, content := range []string{"<mask>", "Sluice", "水门", " Gate"} {
					definition["added_tokens"] = append(definition["added_tokens"].([]any), object{
						"id": next + i, "content": content, "single_word": false,
						"special": i == 0, "lstrip": i == 0, "rstrip": i == 0, "normalized": i > 0,
					})
				}
			})
			compareIDs(t, path, texts, reference(t, texts, path))
		})
	}
}

func TestWholeCorpusGivesEqualIDs(t *testing.T) {
	var texts []string
	for _, paths := range corpus(t, func(int64) bool { return true }) {
		for _, path := range paths {
			texts = append(texts, string(readFile(t, path)))
		}
	}
	tokenizer, _ := defaultModel(t)
	compareIDs(t, tokenizer, texts, reference(t, texts, tokenizer))
}
