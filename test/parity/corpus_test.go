//go:build parity

package parity

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed/embedtest"
	"github.com/sluice-operator/sluice/runtime/embed/local"
	"github.com/sluice-operator/sluice/runtime/extract"
)

// The sample is of small files, since both sides must embed all of it.
const smallestFile, largestFile = 1 << 10, 8 << 10

// sampleSizes says how many files to take in each language.
var sampleSizes = []struct {
	language string
	files    int
}{{"English", 233}, {"it_IT", 12}, {"zh_CN", 45}, {"zh_TW", 10}}

// corpus returns the paths of the files whose size is wanted, by language.
func corpus(t testing.TB, wanted func(size int64) bool) map[string][]string {
	t.Helper()
	root := cmp.Or(os.Getenv("SLUICE_CORPUS"), "/usr/share/doc/linux-doc-6.1/html/_sources")
	paths := map[string][]string{}
	err := filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err != nil || !info.Mode().IsRegular() || !wanted(info.Size()) {
			return err
		}
		language := "English"
		if _, rest, ok := strings.Cut(filepath.ToSlash(path), "/translations/"); ok {
			language, _, _ = strings.Cut(rest, "/")
		}
		paths[language] = append(paths[language], path)
		return nil
	})
	if err != nil {
		t.Fatalf("%v; install linux-doc-6.1, or set SLUICE_CORPUS", err)
	}
	return paths
}

// sample returns files from all over the corpus, the same ones each time.
func sample(t *testing.T) []string {
	t.Helper()
	small := corpus(t, func(size int64) bool { return smallestFile <= size && size <= largestFile })
	var paths []string
	for _, s := range sampleSizes {
		from := small[s.language]
		if len(from) < s.files {
			t.Fatalf("the corpus has %d small files in %s, want %d", len(from), s.language, s.files)
		}
		for i := range s.files {
			paths = append(paths, from[i*len(from)/s.files])
		}
	}
	return paths
}

// chunksOf cuts a file as the pipeline does, and checks against the file's own
// bytes that nothing but white space is lost.
func chunksOf(t *testing.T, splitter *chunk.Splitter, path string) []string {
	t.Helper()
	data := readFile(t, path)
	format, err := extract.Detect(filepath.Base(path), data[:min(len(data), extract.HeadSize)])
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	content, err := format.Extract(t.Context(), data)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	var texts []string
	for _, c := range splitter.Split(content) {
		texts = append(texts, c.Text)
	}
	if withoutSpace(strings.Join(texts, "")) != withoutSpace(strings.TrimPrefix(string(data), "\ufeff")) {
		t.Errorf("%s: the chunks are not the file's text", path)
	}
	return texts
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }

func TestChunksAndVectorsOfKernelDocuments(t *testing.T) {
	model, err := local.Open(t.Context(), local.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := model.Close(); err != nil {
			t.Error(err)
		}
	}()
	splitter, err := chunk.New(model.MaxTokens(), 0,
		chunk.Unit{Name: local.DefaultModel, Count: model.CountTokens, Overhead: model.SpecialTokens()})
	if err != nil {
		t.Fatal(err)
	}
	paths := sample(t)
	var chunks []string
	for _, path := range paths {
		chunks = append(chunks, chunksOf(t, splitter, path)...)
	}
	// The last text is far too long, as a question may be.
	texts := slices.Concat(chunks, []string{strings.Join(chunks[:20], "\n")})

	tokenizer, weights := defaultModel(t)
	want := reference(t, texts, tokenizer, weights)
	vectors := embedtest.Embed(t, model, texts...)

	compareIDs(t, tokenizer, texts, want)
	longest, leastCosine := 0, 1.0
	for i, text := range chunks {
		longest = max(longest, len(want[i].IDs))
		if len(want[i].IDs) > model.MaxTokens() {
			t.Errorf("the chunk %.60q has %d tokens", text, len(want[i].IDs))
		}
	}
	for i, vector := range vectors {
		cosine := embedtest.Cosine(vector, want[i].Vector)
		leastCosine = min(leastCosine, cosine)
		if !(cosine > 0.999) { // so that NaN fails too
			t.Errorf("the vector of %.60q has cosine %f", texts[i], cosine)
		}
	}
	t.Logf("%d files, %d chunks, the longest of %d tokens; least cosine %.9f", len(paths), len(chunks), longest, leastCosine)
}

func BenchmarkCountTokens(b *testing.B) {
	path, _ := defaultModel(b)
	tokenizer, paths := loadTokenizer(b, path), corpus(b, func(int64) bool { return true })
	for _, s := range sampleSizes {
		b.Run(s.language, func(b *testing.B) {
			var texts []string
			var size int64
			for _, path := range paths[s.language] {
				text := string(readFile(b, path))
				texts, size = append(texts, text), size+int64(len(text))
			}
			b.SetBytes(size)
			for b.Loop() {
				for _, text := range texts {
					tokenizer.Count(text)
				}
			}
		})
	}
}
