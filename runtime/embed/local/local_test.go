//go:build cgo

package local

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/embedtest"
)

// open opens a real model. The first use on a machine downloads the default one.
func open(t testing.TB, model string) *Embedder {
	t.Helper()
	e, err := Open(t.Context(), Options{Model: model})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return e
}

// variant returns a folder that holds the default model with some files replaced.
func variant(t *testing.T, replaced map[string]string) string {
	t.Helper()
	original, err := download(t.Context(), DefaultModel, orSilent(nil))
	if err != nil {
		t.Fatal(err)
	}
	dir := folderOf(t, replaced)
	for _, p := range defaultPins {
		if _, ok := replaced[p.file]; ok {
			continue
		}
		link := filepath.Join(dir, p.file)
		if err := errors.Join(os.MkdirAll(filepath.Dir(link), 0o755), os.Symlink(filepath.Join(original, p.file), link)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestDefaultModelKeepsTheContract(t *testing.T) {
	embedtest.Run(t, open(t, ""))
}

// Indexes record this identity, so a change to it would lock their owners out.
func TestDefaultModelDescribesItself(t *testing.T) {
	e := open(t, DefaultModel)
	want := embed.Model{Kind: "local", Name: DefaultModel, Revision: "32dbf5e341a73a8d", Dimensions: 384}
	if diff := cmp.Diff(want, e.Model()); diff != "" {
		t.Errorf("Model() (-want +got):\n%s", diff)
	}
	if e.MaxTokens() != 256 || e.SpecialTokens() != 2 {
		t.Errorf("reads %d tokens, %d of them special; want 256 and 2", e.MaxTokens(), e.SpecialTokens())
	}
	if got := e.CountTokens("Hello, world"); got != 3 {
		t.Errorf("CountTokens = %d, want 3", got)
	}
	if e.encoder != nil {
		t.Error("the weights were loaded, though nothing was embedded")
	}
}

func TestFindsTextByMeaning(t *testing.T) {
	v := embedtest.Embed(t, open(t, ""),
		"How do I get my money back?", "Refunds are paid within ten days.", "How do I get to the back door?")
	if answer, lookalike := embedtest.Cosine(v[0], v[1]), embedtest.Cosine(v[0], v[2]); answer <= lookalike {
		t.Errorf("the answer scores %f, and a text that only shares words %f", answer, lookalike)
	}
	var squares float64
	for _, x := range v[0] {
		squares += float64(x * x)
	}
	if math.Abs(squares-1) > 1e-5 {
		t.Errorf("squared length = %f, want 1", squares)
	}
}

func TestReadsExactlyMaxTokens(t *testing.T) {
	almost := strings.Repeat("water ", 253)
	v := embedtest.Embed(t, open(t, ""), almost+"gate", almost+"gate and more", almost+"mill")
	if !cmp.Equal(v[0], v[1]) {
		t.Error("text beyond the limit changed the vector")
	}
	if cmp.Equal(v[0], v[2]) {
		t.Error("the last token within the limit was not read")
	}
}

func TestFolderFollowsItsOwnSettings(t *testing.T) {
	const text = "A sluice lets water through."
	original := open(t, "")
	mean := embedtest.Embed(t, original, text)[0]
	weights, err := os.ReadFile(filepath.Join(variant(t, nil), weightsFiles[0]))
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		files                    map[string]string
		sameRevision, sameVector bool
	}{
		"a copy":         {nil, true, true},
		"CLS pooling":    {map[string]string{poolingFile: `{"pooling_mode_cls_token": true}`}, false, false},
		"a lower limit":  {map[string]string{sentenceConfigFile: `{"max_seq_length": 4}`}, false, false},
		"unseen weights": {map[string]string{weightsFiles[0]: string(weights) + onnxDocString}, false, true},
	} {
		t.Run(name, func(t *testing.T) {
			e := open(t, variant(t, c.files))
			if got := e.Model().Revision == original.Model().Revision; got != c.sameRevision {
				t.Errorf("same revision = %t, want %t", got, c.sameRevision)
			}
			if got := cmp.Equal(mean, embedtest.Embed(t, e, text)[0]); got != c.sameVector {
				t.Errorf("same vector = %t, want %t", got, c.sameVector)
			}
		})
	}
}

// onnxDocString is a protobuf field that changes a model's file, not its graph.
const onnxDocString = "\x32\x01x"

func TestEmbedNamesWhatIsBroken(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"model.onnx":               {weightsFiles[0]: "not a model"},
		"lacks its unknown token":  {tokenizerFile: strings.Replace(tinyTokenizer, `"[UNK]": 0`, `"other": 0`, 1)},
		"but config.json says 100": {configFile: `{"hidden_size": 100, "max_position_embeddings": 512}`},
	} {
		e := open(t, variant(t, files))
		if e.CountTokens("gate") < 1 {
			t.Error("a word counts for nothing")
		}
		_, err := e.Embed(t.Context(), []string{"gate"})
		wantError(t, err, want)
	}
}

func TestCloseIsSafeWhileEmbedding(t *testing.T) {
	e := open(t, "")
	embedtest.Embed(t, e, "load the weights")
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			var err error
			for err == nil {
				_, err = e.Embed(t.Context(), []string{"gate", "weir"})
			}
			if !errors.Is(err, errClosed) {
				t.Errorf("Embed failed with %v, want %v", err, errClosed)
			}
		})
	}
	embedtest.Embed(t, e, "let the others start")
	if err := e.Close(); err != nil {
		t.Error(err)
	}
	callers.Wait()
}

func TestCancelStopsTheModelItself(t *testing.T) {
	encoder, err := open(t, "").loaded()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := encoder.Encode(ctx, make([]int64, 256)); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want context.Canceled", err)
	}
}

func BenchmarkOpen(b *testing.B) {
	open(b, "")
	for b.Loop() {
		if _, err := Open(b.Context(), Options{}); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkFirstVector(b *testing.B) {
	for b.Loop() {
		e := open(b, "")
		embedtest.Embed(b, e, "What does a sluice do?")
		if err := e.Close(); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkEmbedFullBatch(b *testing.B) {
	e := open(b, "")
	texts := make([]string, e.Limits().BatchSize)
	for i := range texts {
		texts[i] = strings.Repeat("water ", e.MaxTokens())
	}
	embedtest.Embed(b, e, texts...)
	for b.Loop() {
		embedtest.Embed(b, e, texts...)
	}
	b.ReportMetric(float64(b.N*len(texts)*e.MaxTokens())/b.Elapsed().Seconds(), "tokens/s")
}
