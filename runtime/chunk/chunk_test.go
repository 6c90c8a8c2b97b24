package chunk_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
)

func TestWhereMarkdownIsCut(t *testing.T) {
	const fence, table = "```\nopen\n\nshut\n```", "a | b\n--|--\n1 | 2"
	for name, c := range map[string]struct {
		size, overlap int
		text          string
		want          []string
	}{
		"blank text":                 {9, 0, " \n\u3000\t", nil},
		"an exact fit":               {7, 0, "\none two\n", []string{"one two"}},
		"heading before blank line":  {14, 0, "aa\n\nbb\n# C\ndd\n\nee", []string{"aa\n\nbb", "# C\ndd\n\nee"}},
		"blank line before line end": {9, 0, "aa\nbb\n \ncc\ndd", []string{"aa\nbb", "cc\ndd"}},
		"line end before sentence":   {12, 0, "Aa. Bb\ncc. Dd.", []string{"Aa. Bb", "cc. Dd."}},
		"sentence before word":       {11, 0, "Aa bb. Cc dd.", []string{"Aa bb.", "Cc dd."}},
		"sentence before other stop": {16, 0, "Aa bb. Cc e.g. dd ee.", []string{"Aa bb.", "Cc e.g. dd ee."}},
		"sentences in lower case":    {12, 0, "aa bb cc. d ee ff. g hh ii.", []string{"aa bb cc.", "d ee ff.", "g hh ii."}},
		"Chinese sentences":          {8, 0, "水闸打开。船只通过。", []string{"水闸打开。", "船只通过。"}},
		"word before grapheme":       {7, 0, "aaaa bbbb", []string{"aaaa", "bbbb"}},
		"no cut at a no-break space": {6, 0, "aa 10\u00a0km", []string{"aa", "10\u00a0km"}},
		"emoji at a boundary":        {5, 0, "abc👩‍👩‍👧🇳🇱🇧🇪", []string{"abc", "👩‍👩‍👧", "🇳🇱🇧🇪"}},
		"only one level is joined":   {7, 0, "a\n\nbbbb cccc\n\nd", []string{"a", "bbbb", "cccc", "d"}},
		"joins keep a reserve":       {16, 0, "aaaaaaa\nbbbbbbb\ncccccccccccccccc", []string{"aaaaaaa", "bbbbbbb", "cccccccccccccccc"}},
		"a scrap takes the reserve":  {16, 0, "aa\nbbbbbbbbbbbbb\ncccccccccccccccc", []string{"aa\nbbbbbbbbbbbbb", "cccccccccccccccc"}},
		"what fits needs no reserve": {16, 0, "aaaaaaa\nbbbbbbbb\n\ncccc", []string{"aaaaaaa\nbbbbbbbb", "cccc"}},
		"headings keep their text":   {16, 0, "# A\n\n## B\n\ncccc dddddddddddd", []string{"# A\n\n## B\n\ncccc", "dddddddddddd"}},
		"a fence stays whole":        {20, 0, "Run:\n" + fence + "\nDone.", []string{"Run:", fence, "Done."}},
		"a table stays whole":        {20, 0, "Fees:\n" + table, []string{"Fees:", table}},
		"a fence outranks a heading": {20, 0, "# Run\n" + fence, []string{"# Run", fence}},
		"a long fence is cut":        {10, 0, fence, []string{"```\nopen", "shut\n```"}},
		"overlap in whole words":     {15, 7, "aa bb cc\n\ndd ee ff", []string{"aa bb cc", "bb cc\n\ndd ee ff"}},
		"no overlap in one chunk":    {9, 5, "aa bb cc", []string{"aa bb cc"}},
		"no overlap into a section":  {12, 4, "aa bb cc\n# D\nee", []string{"aa bb cc", "# D\nee"}},
		"overlap yields to a fence":  {22, 10, "aa bb cc\n" + fence + "\nDone.", []string{"aa bb cc", "cc\n" + fence, "Done."}},
		"overlap without spaces": {24, 4, strings.Repeat("水", 18) + "闸。\n" + strings.Repeat("船", 20),
			[]string{strings.Repeat("水", 18) + "闸。", "水闸。\n" + strings.Repeat("船", 20)}},
	} {
		t.Run(name, func(t *testing.T) {
			got := texts(newSplitter(t, c.size, c.overlap, chunk.Characters()).Split(markdown(t, c.text)))
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestMetadataSaysWhereAChunkStarts(t *testing.T) {
	long := strings.Repeat("水", 100)
	body := strings.Repeat("x", 150)
	path := func(titles ...string) map[string]any { return map[string]any{"headings": titles} }
	for name, c := range map[string]struct {
		content extract.Content
		want    []map[string]any
	}{
		"headings": {
			markdown(t, strings.Join([]string{body, "# A\n### B", body, body, "## C", body, "# D", body}, "\n\n")),
			[]map[string]any{nil, path("A", "B"), path("A", "B"), path("A", "C"), path("D")},
		},
		"a long title": {markdown(t, "# "+long), []map[string]any{path(long[:255])}},
		"pages": {
			extract.Content{Text: body + "\n" + body, Pages: []int{0, 151, 151}},
			[]map[string]any{{"page": 1}, {"page": 3}},
		},
	} {
		var got []map[string]any
		for _, each := range newSplitter(t, 200, 20, chunk.Characters()).Split(c.content) {
			got = append(got, each.Metadata)
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestTextIsCountedAboutTwice(t *testing.T) {
	text := prose(1, 500)
	for _, text := range []string{text, strings.ReplaceAll(text, "\n", " ")} {
		counted, unit := 0, wordPieces
		unit.Count = func(text string) int {
			counted += len(text)
			return wordPieces.Count(text)
		}
		newSplitter(t, 256, 0, unit).Split(extract.Content{Text: text})
		if times := float64(counted) / float64(len(text)); times > 2.2 {
			t.Errorf("the text was counted %.1f times", times)
		}
	}
}

func TestASplitterCanBeShared(t *testing.T) {
	splitter, content := newSplitter(t, 64, 8, chunk.CL100K()), extract.Content{Text: prose(2, 20)}
	want := splitter.Split(content)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			if diff := cmp.Diff(want, splitter.Split(content)); diff != "" {
				t.Error(diff)
			}
		})
	}
	group.Wait()
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		size, overlap int
		unit          chunk.Unit
		want          string
	}{
		{0, 0, chunk.Characters(), "at least 1"},
		{5, 0, wordPieces, "at least 6"},
		{10, -1, chunk.Characters(), "between 0 and 9"},
		{10, 8, wordPieces, "between 0 and 7"},
		{10, 0, chunk.Unit{}, "no Count"},
	} {
		if _, err := chunk.New(c.size, c.overlap, c.unit); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("New(%d, %d, %q): got error %v, want one with %q", c.size, c.overlap, c.unit.Name, err, c.want)
		}
	}
}

// Indexes keep chunks across releases. If this fails, raise the version.
func TestTheRecipeStandsForTheCuts(t *testing.T) {
	splitter := newSplitter(t, 64, 8, wordPieces)
	chunks := splitter.Split(extract.Content{Text: prose(3, 50)})
	got := fmt.Sprintf("%s: %d chunks, %.16s", splitter.Recipe(), len(chunks), hashOf(strings.Join(texts(chunks), "|")))
	if want := "v2 size=64 overlap=8 unit=wordpieces overhead=2: 46 chunks, 335046516051537e"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestCL100KCountsTokens(t *testing.T) {
	if got := chunk.CL100K().Count("The gate is open."); got != 5 {
		t.Errorf("got %d tokens, want one for each word and one for the stop", got)
	}
}

func TestCharactersCountsCodePoints(t *testing.T) {
	text := []rune(strings.Repeat("aé水🚣", 8))
	for i := range text {
		tail := string(text[i:])
		if got, want := chunk.Characters().Count(tail), utf8.RuneCountInString(tail); got != want {
			t.Errorf("Count(%q) = %d, want %d", tail, got, want)
		}
	}
}

// BenchmarkSplit shows linear time: the rate of a text is the same at both lengths.
func BenchmarkSplit(b *testing.B) {
	for _, c := range []struct{ name, text string }{
		{"prose", prose(4, 2000)},
		{"one line", strings.ReplaceAll(prose(4, 2000), "\n", " ")},
		{"no spaces", "a"},
		{"one grapheme", "\u0301"},
	} {
		for _, megabytes := range []int{1, 10} {
			content := extract.Content{Text: strings.Repeat(c.text, megabytes<<20/len(c.text))}
			b.Run(fmt.Sprintf("%s/%dMB", c.name, megabytes), func(b *testing.B) {
				splitter := newSplitter(b, 1000, 0, chunk.Characters())
				b.SetBytes(int64(len(content.Text)))
				b.ReportAllocs()
				for b.Loop() {
					splitter.Split(content)
				}
			})
		}
	}
}
