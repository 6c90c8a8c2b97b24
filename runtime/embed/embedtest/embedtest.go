// Package embedtest holds the contract that every embed.Embedder must keep.
package embedtest

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// sameVector is the least cosine between two vectors of one text. It is below 1
// because the order of a model's sums may depend on the batch.
const sameVector = 0.9999

var ordinary = []string{
	"The ferry leaves the harbour at dawn.",
	"Knead the dough, then let it rise for an hour.",
	"内核在启动时加载驱动程序",
}

// Run checks that e keeps the contract of [embed.Embedder].
func Run(t *testing.T, e embed.Embedder) {
	t.Helper()
	for _, check := range []struct {
		name string
		run  func(*testing.T, embed.Embedder)
	}{
		{"describes itself", describesItself},
		{"takes an empty batch", takesEmptyBatch},
		{"gives any text a direction", givesAnyTextADirection},
		{"gives a text its own vector in any batch", ignoresTheBatch},
		{"gives vectors away", givesVectorsAway},
		{"ranks the text that answers first", ranksTheAnswerFirst},
		{"is safe for concurrent use", isSafeConcurrently},
		{"stops when the context ends", stopsWithContext},
	} {
		t.Run(check.name, func(t *testing.T) { check.run(t, e) })
	}
}

// Embed returns the vectors of texts, asked for within e's limits, or ends the test.
func Embed(t testing.TB, e embed.Embedder, texts ...string) [][]float32 {
	t.Helper()
	var vectors [][]float32
	for len(vectors) < len(texts) {
		batch := texts[len(vectors):min(len(vectors)+e.Limits().BatchSize, len(texts))]
		got, err := e.Embed(t.Context(), batch)
		if err != nil || len(got) != len(batch) {
			t.Fatalf("Embed of %d texts = %d vectors, %v", len(batch), len(got), err)
		}
		vectors = append(vectors, got...)
	}
	return vectors
}

// Cosine returns the cosine of the angle between a and b, or NaN if they differ
// in length or one has no direction.
func Cosine(a, b []float32) float64 {
	if len(a) != len(b) {
		return math.NaN()
	}
	var ab, aa, bb float64
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		ab, aa, bb = ab+x*y, aa+x*x, bb+y*y
	}
	return ab / math.Sqrt(aa*bb)
}

func same(a, b []float32) bool { return Cosine(a, b) >= sameVector }

func describesItself(t *testing.T, e embed.Embedder) {
	if l := e.Limits(); l.BatchSize < 1 || l.Concurrency < 1 {
		t.Fatalf("Limits() = %+v, want both positive", l)
	}
	m := e.Model()
	if m.Kind == "" || m.Name == "" {
		t.Errorf("Model() = %+v, want a kind and a name", m)
	}
	if got := len(Embed(t, e, ordinary[0])[0]); m.Dimensions != 0 && got != m.Dimensions {
		t.Errorf("a vector has %d dimensions, but Model() says %d", got, m.Dimensions)
	}
}

func takesEmptyBatch(t *testing.T, e embed.Embedder) {
	if got, err := e.Embed(t.Context(), nil); err != nil || len(got) != 0 {
		t.Errorf("Embed(nil) = %v, %v; want no vectors and no error", got, err)
	}
}

func givesAnyTextADirection(t *testing.T, e embed.Embedder) {
	texts := []string{"", " \n", "?!", "\x00", "\xff\xfe", "👩‍🔬", "[SEP]", strings.Repeat("x", 5000)}
	for i, v := range Embed(t, e, texts...) {
		if !same(v, v) {
			t.Errorf("the vector of %.20q is zero or not finite", texts[i])
		}
	}
}

func ignoresTheBatch(t *testing.T, e embed.Embedder) {
	together := Embed(t, e, ordinary...)
	for i, text := range ordinary {
		alone := Embed(t, e, text)[0]
		for j, v := range together {
			if same(alone, v) != (i == j) {
				t.Errorf("text %d alone has cosine %f to text %d of a batch", i, Cosine(alone, v), j)
			}
		}
	}
}

func givesVectorsAway(t *testing.T, e embed.Embedder) {
	first := Embed(t, e, ordinary[0])[0]
	second := Embed(t, e, ordinary[0])[0]
	clear(first)
	if !same(second, Embed(t, e, ordinary[0])[0]) {
		t.Error("changing one vector changed another")
	}
}

func ranksTheAnswerFirst(t *testing.T, e embed.Embedder) {
	m := e.Model()
	v := Embed(t, e, m.QueryPrefix+"when does the ferry leave the harbour",
		m.DocumentPrefix+ordinary[0], m.DocumentPrefix+ordinary[1])
	if answer, other := Cosine(v[0], v[1]), Cosine(v[0], v[2]); answer <= other {
		t.Errorf("the answer scores %f, and an unrelated text %f", answer, other)
	}
}

func isSafeConcurrently(t *testing.T, e embed.Embedder) {
	want := Embed(t, e, ordinary...)
	var callers sync.WaitGroup
	for caller := range 4 * len(ordinary) {
		callers.Go(func() {
			i := caller % len(ordinary)
			got, err := e.Embed(t.Context(), ordinary[i:i+1])
			if err != nil || len(got) != 1 || !same(got[0], want[i]) {
				t.Errorf("a concurrent call lost the vector of text %d (error: %v)", i, err)
			}
		})
	}
	callers.Wait()
}

func stopsWithContext(t *testing.T, e embed.Embedder) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := e.Embed(ctx, ordinary[:1]); !errors.Is(err, context.Canceled) {
		t.Errorf("Embed with a canceled context: error = %v, want context.Canceled", err)
	}
	// One caller's cancellation must not break the embedder for the next.
	Embed(t, e, ordinary[0])
}
