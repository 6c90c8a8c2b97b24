package embed_test

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/embedtest"
)

func TestHashedKeepsTheContract(t *testing.T) {
	embedtest.Run(t, embed.NewHashed(384))
}

func TestHashedIgnoresHowAWordIsWritten(t *testing.T) {
	for name, texts := range map[string][]string{
		"letter case":     {"Sluice GATE", "sluice gate"},
		"Cyrillic case":   {"ШЛЮЗ", "шлюз"},
		"final sigma":     {"ΟΔΟΣ", "οδος"},
		"combining marks": {"caf\u00e9", "cafe\u0301"},
		"full width":      {"ＵＳＢ３", "usb3"},
		"punctuation":     {"gate, (sluice)!", "sluice gate"},
	} {
		v := embedtest.Embed(t, embed.NewHashed(384), texts...)
		if !cmp.Equal(v[0], v[1]) {
			t.Errorf("%s: %q differ, with cosine %f", name, texts, embedtest.Cosine(v[0], v[1]))
		}
	}
}

func TestHashedFindsKeywordsInUnspacedText(t *testing.T) {
	for _, c := range []struct{ query, match, other string }{
		{"内存", "内核管理内存的分配", "内核保存文件的名字"},
		{"メモリ", "カーネルはメモリを管理する", "ファイルを保存する"},
		{"커널", "커널은 메모리를 관리한다", "파일을 저장한다"},
		{"usb", "插入USB设备", "插入网络设备"},
	} {
		v := embedtest.Embed(t, embed.NewHashed(384), c.query, c.match, c.other)
		if match, other := embedtest.Cosine(v[0], v[1]), embedtest.Cosine(v[0], v[2]); match <= other {
			t.Errorf("%q scores %f on %q, but %f on %q", c.query, match, c.match, other, c.other)
		}
	}
}

// Few dimensions make words cancel out, which is how a zero vector would arise.
func TestHashedGivesUnitVectors(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		dimensions := rapid.IntRange(1, 8).Draw(r, "dimensions")
		text := rapid.OneOf(rapid.String(), rapid.StringMatching(`([a-f] ){0,6}`)).Draw(r, "text")
		var squares float64
		for _, x := range embedtest.Embed(t, embed.NewHashed(dimensions), text)[0] {
			squares += float64(x * x)
		}
		if !(math.Abs(squares-1) < 1e-5) {
			r.Fatalf("squared length = %f, want 1", squares)
		}
	})
}

// Indexes hold these vectors. If this test fails, raise hashedRevision.
func TestHashedVectorsAreStable(t *testing.T) {
	got := embedtest.Embed(t, embed.NewHashed(8), "Sluice 水门")[0]
	want := []float32{0, 0.5, -0.5, 0, 0, 0.5, 0, 0.5}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("vector (-want +got):\n%s", diff)
	}
}

func TestNormalizeRefusesVectorsWithoutDirection(t *testing.T) {
	for _, v := range [][]float32{nil, {0, 0}, {1, float32(math.NaN())}, {1, float32(math.Inf(1))}} {
		if embed.Normalize(v) {
			t.Errorf("Normalize(%v) = true, want false", v)
		}
	}
}

func BenchmarkHashed(b *testing.B) {
	text := strings.Repeat("The gate opens when the Level upstream passes 40 cm. ", 20)
	e := embed.NewHashed(384)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		embedtest.Embed(b, e, text)
	}
}
