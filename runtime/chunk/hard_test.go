package chunk_test

import (
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
)

// hardTexts lack the gaps that prose has, or have nothing else. Each is a middle, repeated between two ends.
var hardTexts = map[string]struct {
	start, middle, end string
	times              int
}{
	"100 KB without a space": {"", "a", "", 100_000},
	"one giant grapheme":     {"e", "\u0301", "", 10_000},
	"Chinese without stops":  {"", "水闸在早上打开船只依次通过", "", 500},
	"only flags":             {"", "🇳🇱", "", 4000},
	"a wide gap":             {"Here.", " ", "There.", 100_000},
	"brackets after a stop":  {"Here.", ")", " There.", 20_000},
	"only headings":          {"", "# Lock\n", "", 2000},
	"only fences":            {"", "```\nopen\n```\n", "", 2000},
	"one long table":         {"a | b\n--|--\n", "1 | 2\n", "", 4000},
	"a repeated paragraph":   {"", "The gate opens at dawn.\n\n", "", 1000},
}

func TestHardTextsAreCutSoundly(t *testing.T) {
	for name, hard := range hardTexts {
		content := markdown(t, hard.start+strings.Repeat(hard.middle, hard.times)+hard.end)
		for _, unit := range units {
			t.Run(name+"/"+unit.Name, func(t *testing.T) {
				chunks := newSplitter(t, 256, 0, unit).Split(content)
				checkChunks(t, chunks, 256, unit)
				checkTiling(t, chunks, content.Text)
				chunks = newSplitter(t, 256, 32, unit).Split(content)
				checkChunks(t, chunks, 256, unit)
				checkCover(t, chunks, content.Text)
			})
		}
	}
}

// Counting is the work that a test can see without a clock. BenchmarkSplit times the rest.
func TestCountingGrowsInProportionToTheText(t *testing.T) {
	for name, hard := range hardTexts {
		for _, unit := range []chunk.Unit{chunk.Characters(), wordPieces, spiteful} {
			for _, overlap := range []int{0, 32} {
				work := func(scale int) int {
					total, watched := 0, unit
					watched.Count = func(text string) int {
						total += 1 + len(text)
						return unit.Count(text)
					}
					text := hard.start + strings.Repeat(hard.middle, scale*hard.times) + hard.end
					newSplitter(t, 64, overlap, watched).Split(markdown(t, text))
					return total
				}
				if short, long := work(1), work(4); long*10 > short*42 {
					t.Errorf("%s in %s, overlap %d: four times the text took the work from %d to %d", name, unit.Name, overlap, short, long)
				}
			}
		}
	}
}

func TestAnEmojiStaysWholeWhereverTheBoundaryFalls(t *testing.T) {
	const size, times = 32, 20
	for _, emoji := range []string{"👩‍👩‍👧", "🇳🇱", "👍🏽", "1️⃣"} {
		for _, unit := range units {
			for shift := range size {
				text := strings.Repeat("x", shift) + strings.Repeat(emoji, times)
				chunks := newSplitter(t, size, 0, unit).Split(extract.Content{Text: text})
				checkTiling(t, chunks, text)
				if whole := strings.Count(strings.Join(texts(chunks), "|"), emoji); whole != times {
					t.Fatalf("in %s, %d of %d emoji are whole: %q", unit.Name, whole, times, texts(chunks))
				}
			}
		}
	}
}

func TestChineseIsCutAfterItsSentences(t *testing.T) {
	text := strings.Repeat("水闸在早上打开。船只依次通过，先小后大。管理员记下每一条船的名字。", 100)
	for _, unit := range []chunk.Unit{chunk.Characters(), chunk.CL100K()} {
		chunks := newSplitter(t, 64, 0, unit).Split(extract.Content{Text: text})
		checkChunks(t, chunks, 64, unit)
		checkTiling(t, chunks, text)
		for _, c := range chunks {
			if !strings.HasSuffix(c.Text, "。") {
				t.Fatalf("in %s, chunk %q ends within a sentence", unit.Name, c.Text)
			}
		}
	}
}

func TestRepeatedParagraphsGiveRepeatedChunks(t *testing.T) {
	text := strings.Repeat("The gate opens at dawn.\n\n", 1000)
	chunks := newSplitter(t, 120, 0, chunk.Characters()).Split(extract.Content{Text: text})
	checkTiling(t, chunks, text)
	distinct := map[chunk.Hash]bool{}
	for _, c := range chunks {
		distinct[c.Hash] = true
	}
	if len(distinct) > 4 || len(chunks) > 253 {
		t.Errorf("got %d chunks with %d texts, want about 250 that are nearly all alike", len(chunks), len(distinct))
	}
}
