package wordpiece

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"
)

// vocabulary gives each piece its index as its id.
var vocabulary = strings.Fields(`[UNK] [CLS] [SEP] <m> <m>> Weir
	the gate gat water Water cafe café a ##a ##s ##e ##way ##ways i σ ##σ ᄀ ##ᅡ ##ᆨ 水 门 , $ [ ] < > — sep`)

type object = map[string]any

// definition returns a tokenizer.json like BERT's, with some parts replaced.
func definition(t testing.TB, replaced object) []byte {
	t.Helper()
	ids := object{}
	for id, piece := range vocabulary {
		ids[piece] = id
	}
	parts := object{
		"added_tokens": []object{
			{"id": 2, "content": "[SEP]"},
			{"id": 3, "content": "<m>", "lstrip": true, "rstrip": true},
			{"id": 4, "content": "<m>>"},
			{"id": 5, "content": "Weir", "normalized": true},
		},
		"normalizer":     object{"type": "BertNormalizer", "clean_text": true, "handle_chinese_chars": true, "lowercase": true},
		"pre_tokenizer":  object{"type": "BertPreTokenizer"},
		"post_processor": object{"type": "BertProcessing", "cls": []any{"[CLS]", 1}, "sep": []any{"[SEP]", 2}},
		"model": object{
			"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##",
			"max_input_chars_per_word": 10, "vocab": ids,
		},
	}
	maps.Copy(parts, replaced)
	data, err := json.Marshal(parts)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func build(t testing.TB, replaced object) *Tokenizer {
	t.Helper()
	spec, err := Parse(definition(t, replaced))
	if err != nil {
		t.Fatal(err)
	}
	tokenizer, err := spec.Build()
	if err != nil {
		t.Fatal(err)
	}
	return tokenizer
}

func spell(ids []int64) string {
	var pieces []string
	for _, id := range ids {
		pieces = append(pieces, vocabulary[id])
	}
	return strings.Join(pieces, " ")
}

var examples = []struct{ name, text, want string }{
	{"words", " the\tGATE\r\n", "the gate"},
	{"the longest piece first", "gateways gats", "gate ##ways gat ##s"},
	{"a word with an unknown part", "gatex the", "[UNK] the"},
	{"the longest word", "σσσσσσσσσσ", "σ" + strings.Repeat(" ##σ", 9)},
	{"a word that is too long", "aaaaaaaaaaa", "[UNK]"},
	{"punctuation and ASCII symbols", "gate,$a—the", "gate , $ a — the"},
	{"other symbols are letters", "gate€ a", "[UNK] a"},
	{"accents", "CAFÉ cafe\u0301 İ", "cafe cafe i"},
	{"no final sigma", "ΣΣ", "σ ##σ"},
	{"control characters vanish", "ga\x00t\u200be\u0085\v\ufffd\xffs", "gate ##s"},
	{"Unicode spaces", "the\u00a0gate\u2028a", "the gate a"},
	{"ideographs", "a水门a", "a 水 门 a"},
	{"Hangul", "각", "ᄀ ##ᅡ ##ᆨ"},
	{"a special token inside a word", "gate[SEP]a", "gate [SEP] a"},
	{"a special token keeps its case", "[sep]", "[ sep ]"},
	{"the longest added token", "<m>> <m> <<m>", "<m>> <m> < <m>"},
	{"a normalized added token", "aWÉIRa", "a Weir a"},
}

func TestEncode(t *testing.T) {
	tokenizer := build(t, nil)
	for _, c := range examples {
		if got, want := spell(tokenizer.Encode(c.text, 100)), "[CLS] "+c.want+" [SEP]"; got != want {
			t.Errorf("%s: %q gives %q, want %q", c.name, c.text, got, want)
		}
	}
}

func TestEncodeFollowsTheSettings(t *testing.T) {
	for want, replaced := range map[string]object{
		"[CLS] Water café [UNK] [SEP]": {"normalizer": object{"type": "BertNormalizer"}},
		"[CLS] Water cafe [UNK] [SEP]": {"normalizer": object{"type": "BertNormalizer", "strip_accents": true}},
		"[CLS] water café [UNK] [SEP]": {"normalizer": object{"type": "BertNormalizer", "strip_accents": false, "lowercase": true}},
		"water cafe 水 门 [SEP] [CLS]": {"post_processor": object{
			"type":           "TemplateProcessing",
			"single":         []object{{"Sequence": object{"id": "A"}}, {"SpecialToken": object{"id": "end"}}},
			"special_tokens": object{"end": object{"ids": []int{2, 1}}},
		}},
	} {
		if got := spell(build(t, replaced).Encode("Water café 水门", 100)); got != want {
			t.Errorf("with %v: got %q, want %q", replaced, got, want)
		}
	}
}

func TestEncodeTruncatesTheTextAndKeepsTheFrame(t *testing.T) {
	if got, want := spell(build(t, nil).Encode("the gateway", 4)), "[CLS] the gate [SEP]"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestParseRefusesByName(t *testing.T) {
	for want, replaced := range map[string]object{
		"tokenizer is BPE":           {"model": object{"type": "BPE"}},
		"tokenizer is Unigram":       {"model": object{"vocab": [][]any{{"a", 0.5}}}},
		"normalizer is NFKC":         {"normalizer": object{"type": "NFKC"}},
		"pre-tokenizer is missing":   {"pre_tokenizer": nil},
		"post-processor is Sequence": {"post_processor": object{"type": "Sequence"}},
		"adds no special tokens":     {"post_processor": object{"type": "TemplateProcessing"}},
		`"x" is single_word`:         {"added_tokens": []object{{"content": "x", "single_word": true}}},
		"not a tokenizer":            {"model": "WordPiece"},
	} {
		if _, err := Parse(definition(t, replaced)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

func TestCountDoesNotAllocate(t *testing.T) {
	tokenizer := build(t, nil)
	text := strings.Repeat("The café gateways, 水门 각 [SEP] ", 20)
	tokenizer.Count(text)
	// The race detector makes sync.Pool forget, so take the best of some tries.
	var allocations []float64
	for range 50 {
		allocations = append(allocations, testing.AllocsPerRun(1, func() { tokenizer.Count(text) }))
	}
	if least := slices.Min(allocations); least != 0 {
		t.Errorf("Count allocates %v times", least)
	}
}

// The digest is of behaviour that test/parity found equal to the tokenizers
// library's. If a new Go changes it, that test names the code points.
func TestUnicodeDataDoesNotMoveWithTheToolchain(t *testing.T) {
	n, digest := newNormalizer(true, true, true, true), sha256.New()
	var line []byte
	for r := range unicode.MaxRune + 1 {
		line = n.append(line[:0], utf8.AppendRune(nil, r))
		digest.Write(append(line, byte(classify(r)), combiningClass(r)))
	}
	if got, want := fmt.Sprintf("%.8x", digest.Sum(nil)), "d404d82489f6d449"; got != want {
		t.Errorf("digest = %s, want %s", got, want)
	}
}

// On characters that every Unicode version agrees about, x/text is the reference.
func TestStrippingAccentsIsNFDWithoutNonspacingMarks(t *testing.T) {
	n := newNormalizer(false, false, true, false)
	alphabet := []rune("aÉǖ각가ᾂ\u0301\u0334\u034f\u302e\u1b44\U0001d165\U0001d16d\U0001d160")
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOfN(rapid.RuneFrom(alphabet), 0, 8, -1).Draw(t, "text")
		want := slices.DeleteFunc([]rune(norm.NFD.String(text)), func(r rune) bool { return unicode.Is(unicode.Mn, r) })
		if got := string(n.append(nil, []byte(text))); got != string(want) {
			t.Fatalf("got %+q, want %+q", got, string(want))
		}
	})
}

// The chunker relies on texts adding up across a space.
func FuzzTextsAddUpAcrossASpace(f *testing.F) {
	for i, c := range examples {
		f.Add(c.text, examples[(i+1)%len(examples)].text)
	}
	tokenizer := build(f, nil)
	inner := func(text string) []int64 {
		ids := tokenizer.Encode(text, 1<<30)
		return ids[1 : len(ids)-1]
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		whole := inner(a + " " + b)
		if diff := cmp.Diff(spell(slices.Concat(inner(a), inner(b))), spell(whole)); diff != "" {
			t.Errorf("tokens (-apart +joined):\n%s", diff)
		}
		if got := tokenizer.Count(a + " " + b); got != len(whole) {
			t.Errorf("Count = %d, but Encode gives %d", got, len(whole))
		}
	})
}

func FuzzAnyDefinitionIsRefusedOrWorks(f *testing.F) {
	f.Add(definition(f, nil), "The café [SEP] 水")
	f.Fuzz(func(t *testing.T, data []byte, text string) {
		spec, err := Parse(data)
		if err != nil {
			return
		}
		tokenizer, err := spec.Build()
		if err != nil {
			return
		}
		if got, want := len(tokenizer.Encode(text, 1<<30)), tokenizer.Count(text)+spec.SpecialTokens(); got != want {
			t.Errorf("Encode gives %d tokens, want %d", got, want)
		}
	})
}
