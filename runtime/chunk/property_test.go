package chunk_test

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"sort"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"
	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
)

// TestMain makes every run try the same cases, unless -rapid.seed says otherwise.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		log.Fatal(err)
	}
	os.Exit(m.Run())
}

var anyText = rapid.Custom(func(t *rapid.T) string {
	fragment := rapid.OneOf(
		rapid.SampledFrom([]string{
			" ", "\n", "\n\n", "\t", "\u00a0", "\u3000", ". ", "。", "Gate", "lock keeper ", "水闸", "👩‍👩‍👧", "🇳🇱", "\u0301",
			"\n# Title\n", "\n### ", "\n===\n", "\n```\n", "\n- ", "\n> ", "\na | b\n--|--\n", strings.Repeat("x", 120),
		}),
		rapid.StringMatching(`[\pL\pM\pN\pP\pS\pZ]{1,8}`),
	)
	return strings.Join(rapid.SliceOfN(fragment, 20, 200).Draw(t, "fragments"), "")
})

func TestNothingIsLostAndNothingIsOverTheSize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		content := markdown(t, anyText.Draw(t, "text"))
		size := rapid.IntRange(6, 200).Draw(t, "size")
		for _, unit := range units {
			chunks := newSplitter(t, size, 0, unit).Split(content)
			checkChunks(t, chunks, size, unit)
			checkTiling(t, chunks, content.Text)
		}
	})
}

func TestOverlapLosesNothingAndStaysWithinTheSize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		content := markdown(t, anyText.Draw(t, "text"))
		size := rapid.IntRange(6, 200).Draw(t, "size")
		overlap := rapid.IntRange(1, size-3).Draw(t, "overlap")
		for _, unit := range units {
			chunks := newSplitter(t, size, overlap, unit).Split(content)
			checkChunks(t, chunks, size, unit)
			checkCover(t, chunks, content.Text)
		}
	})
}

func TestOverlapRepeatsTheEndOfTheChunkBefore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// No word comes twice, so a chunk shows where it is from.
		var text strings.Builder
		for i, gap := range rapid.SliceOfN(rapid.SampledFrom([]string{" ", " ", " ", "\n", "\n\n"}), 50, 300).Draw(t, "gaps") {
			fmt.Fprintf(&text, "w%03d%s", i, gap)
		}
		overlap := rapid.IntRange(6, 40).Draw(t, "overlap")
		chunks := newSplitter(t, 60, overlap, chunk.Characters()).Split(extract.Content{Text: text.String()})
		words := strings.Fields(chunks[0].Text)
		for i, c := range chunks[1:] {
			at := strings.Index(chunks[i].Text, c.Text[:4])
			if at < 0 || len(chunks[i].Text)-at > overlap {
				t.Fatalf("%q does not start within the last %d characters of %q", c.Text, overlap, chunks[i].Text)
			}
			words = append(words, strings.Fields(strings.TrimPrefix(c.Text, chunks[i].Text[at:]))...)
		}
		if diff := cmp.Diff(strings.Fields(text.String()), words); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestBlocksThatFitStayWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		content, unit := markdown(t, anyText.Draw(t, "text")), units[rapid.IntRange(0, len(units)-1).Draw(t, "unit")]
		size := rapid.IntRange(10, 300).Draw(t, "size")
		chunks := texts(newSplitter(t, size, rapid.IntRange(0, size/2).Draw(t, "overlap"), unit).Split(content))
		for _, b := range content.Blocks {
			block := strings.TrimSpace(content.Text[b.Start:b.End])
			fits := unit.Count(block)+unit.Overhead <= size && len(block) <= 32*(size-unit.Overhead)
			if fits && !slices.ContainsFunc(chunks, func(c string) bool { return strings.Contains(c, block) }) {
				t.Fatalf("block %q was cut: %q", block, chunks)
			}
		}
	})
}

// The model sorts the gaps, which the splitter avoids.
func TestGapsAreJoinedInTheOrderOfTheirHashes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lines := rapid.SliceOfN(rapid.StringMatching(`[ab]{1,20}`), 1, 100).Draw(t, "lines")
		size := rapid.IntRange(20, 200).Draw(t, "size")
		text := strings.Join(lines, "\n")

		var gaps []int
		for i := range text {
			if text[i] == '\n' {
				gaps = append(gaps, i)
			}
		}
		rank := func(gap int) uint64 { return xxhash.Sum64String(text[gap+1 : min(gap+1+32, len(text))]) }
		cuts := slices.Concat([]int{-1}, gaps, []int{len(text)})
		sort.SliceStable(gaps, func(i, j int) bool { return rank(gaps[i]) < rank(gaps[j]) })
		for _, gap := range gaps {
			i := slices.Index(cuts, gap)
			left, right, most := gap-cuts[i-1]-1, cuts[i+1]-gap-1, size
			if len(text) > size && min(left, right) > size/8 {
				most -= size / 8
			}
			if left+1+right <= most {
				cuts = slices.Delete(cuts, i, i+1)
			}
		}
		var want []string
		for i, cut := range cuts[1:] {
			want = append(want, text[cuts[i]+1:cut])
		}

		got := texts(newSplitter(t, size, 0, chunk.Characters()).Split(extract.Content{Text: text}))
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestAnEditStaysLocal(t *testing.T) {
	splitter := newSplitter(t, 1000, 0, chunk.Characters())
	var edits, changed int
	rapid.Check(t, func(t *rapid.T) {
		text := prose(rapid.Uint64().Draw(t, "seed"), 300)
		text = strings.ReplaceAll(text, "\n\n", rapid.SampledFrom([]string{"\n\n", "\n", ""}).Draw(t, "gap"))
		sentences := strings.SplitAfter(text, ". ")
		at := rapid.IntRange(0, len(sentences)).Draw(t, "at")
		edited := strings.Join(slices.Insert(sentences, at, "The keeper added this sentence later. "), "")

		before := texts(splitter.Split(extract.Content{Text: text}))
		fresh := slices.DeleteFunc(texts(splitter.Split(extract.Content{Text: edited})), func(c string) bool {
			return slices.Contains(before, c)
		})
		if len(fresh) > 5 {
			t.Fatalf("one sentence changed %d of %d chunks", len(fresh), len(before))
		}
		edits, changed = edits+1, changed+len(fresh)
	})
	if changed*2 > edits*3 {
		t.Errorf("%d edits changed %d chunks, want at most 1.5 each", edits, changed)
	}
}

func FuzzSplit(f *testing.F) {
	f.Add("# Locks\n\nBoats wait. 水闸打开。\n```\nopen\n```\na | b\n--|--\n👩‍👩‍👧", uint8(12), uint8(3))
	f.Fuzz(func(t *testing.T, text string, extra, overlap uint8) {
		content, err := readMarkdown(text)
		if err != nil {
			return
		}
		size := 6 + int(extra)
		for _, unit := range []chunk.Unit{chunk.Characters(), wordPieces, spiteful} {
			chunks := newSplitter(t, size, 0, unit).Split(content)
			checkChunks(t, chunks, size, unit)
			checkTiling(t, chunks, content.Text)
			chunks = newSplitter(t, size, int(overlap)%(size-2), unit).Split(content)
			checkChunks(t, chunks, size, unit)
			checkCover(t, chunks, content.Text)
		}
	})
}
