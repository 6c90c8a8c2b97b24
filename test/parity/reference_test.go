//go:build parity

package parity

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sluice-operator/sluice/runtime/embed/local"
	"github.com/sluice-operator/sluice/runtime/embed/wordpiece"
)

// An answer is what reference.py makes of one text.
type answer struct {
	IDs    []int64   `json:"ids"`
	Vector []float32 `json:"vector"`
}

// python returns the interpreter. A relative path starts at the repository's
// root, since go test runs in the package's folder.
func python() string {
	name := cmp.Or(os.Getenv("SLUICE_PYTHON"), "python3")
	if filepath.IsAbs(name) || filepath.Base(name) == name {
		return name
	}
	return filepath.Join("..", "..", name)
}

// reference runs reference.py on texts, with a tokenizer and perhaps weights.
func reference(t *testing.T, texts []string, files ...string) []answer {
	t.Helper()
	var input, complaints bytes.Buffer
	for _, text := range texts {
		if err := json.NewEncoder(&input).Encode(text); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.CommandContext(t.Context(), python(), append([]string{"reference.py"}, files...)...)
	cmd.Stdin, cmd.Stderr = &input, &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("reference.py: %v; set SLUICE_PYTHON to a Python that has requirements.txt\n%s", err, &complaints)
	}
	answers, decoder := make([]answer, len(texts)), json.NewDecoder(bytes.NewReader(output))
	for i := range answers {
		if err := decoder.Decode(&answers[i]); err != nil {
			t.Fatalf("answer %d of %d: %v", i+1, len(texts), err)
		}
	}
	return answers
}

// defaultModel returns the paths of the files that a release would carry.
func defaultModel(t testing.TB) (tokenizer, weights string) {
	t.Helper()
	bundle := t.TempDir()
	if err := local.Bundle(t.Context(), bundle, nil); err != nil {
		t.Fatal(err)
	}
	models, err := filepath.Glob(filepath.Join(bundle, "models", "*"))
	if err != nil || len(models) != 1 {
		t.Fatalf("the bundle has the models %v (%v), want one", models, err)
	}
	return filepath.Join(models[0], "tokenizer.json"), filepath.Join(models[0], "onnx", "model.onnx")
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func loadTokenizer(t testing.TB, path string) *wordpiece.Tokenizer {
	t.Helper()
	spec, err := wordpiece.Parse(readFile(t, path))
	if err != nil {
		t.Fatal(err)
	}
	tokenizer, err := spec.Build()
	if err != nil {
		t.Fatal(err)
	}
	return tokenizer
}

// compareIDs fails at the first text whose ids differ, and shows where they part.
func compareIDs(t *testing.T, tokenizerPath string, texts []string, want []answer) {
	t.Helper()
	tokenizer, tokens := loadTokenizer(t, tokenizerPath), 0
	for i, text := range texts {
		ours, theirs := tokenizer.Encode(text, math.MaxInt), want[i].IDs
		if !slices.Equal(ours, theirs) {
			at := 0
			for at < min(len(ours), len(theirs)) && ours[at] == theirs[at] {
				at++
			}
			t.Fatalf("%+.200q: from token %d on, ours are %v and theirs %v",
				text, at, ours[at:min(at+8, len(ours))], theirs[at:min(at+8, len(theirs))])
		}
		tokens += len(ours)
	}
	t.Logf("%d token ids of %d texts are equal", tokens, len(texts))
}
