package chunk_test

import (
	"strings"
	"testing"

	"github.com/tiktoken-go/tokenizer/codec"
	"pgregory.net/rapid"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// cl100kFragments reach each branch of the encoding's pattern, and its edges.
var cl100kFragments = []string{
	"a", "Z", "gate", "é", "ſ", "水", "\u0301", "'", "'s", "'LL", "'r", "e", "1", "2024", "²", "٣",
	" ", "  ", "\t", "\n", "\r\n", "\u00a0", ".", "@[`{/:", "🚣", "\x7f", "\xff", "\xe6\xb0", "<|endoftext|>",
	strings.Repeat("=", 130),
}

func checkCL100K(t failer, library *codec.Codec, text string) {
	t.Helper()
	want, err := library.Count(text)
	if err != nil {
		t.Fatalf("the library on %.200q: %v", text, err)
	}
	for _, pass := range []string{"first", "remembered"} {
		if got := chunk.CL100K().Count(text); got != want {
			t.Fatalf("the %s count of %.200q is %d, and the library's %d", pass, text, got, want)
		}
	}
}

func TestCL100KCountsAsTheLibraryDoes(t *testing.T) {
	library := codec.NewCl100kBase()
	for _, a := range cl100kFragments {
		for _, b := range cl100kFragments {
			for _, c := range cl100kFragments {
				checkCL100K(t, library, a+b+c)
			}
		}
	}
	rapid.Check(t, func(t *rapid.T) { checkCL100K(t, library, anyText.Draw(t, "text")) })
}

func TestCL100KTellsApartWordsThatShareASlot(t *testing.T) {
	// This has more different words than there are slots.
	checkCL100K(t, codec.NewCl100kBase(), prose(5, 4000))
}

func FuzzCL100K(f *testing.F) {
	f.Add(strings.Join(cl100kFragments, ""))
	f.Add("It's 12345 km;\n \n  we'll row.")
	library := codec.NewCl100kBase()
	f.Fuzz(func(t *testing.T, text string) { checkCL100K(t, library, text) })
}
