package local

import (
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/embed/internal/cache"
)

const tinyTokenizer = `{
	"normalizer": {"type": "BertNormalizer"},
	"pre_tokenizer": {"type": "BertPreTokenizer"},
	"post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 1], "sep": ["[SEP]", 2]},
	"model": {"type": "WordPiece", "unk_token": "[UNK]", "max_input_chars_per_word": 100, "vocab": {"[UNK]": 0}}
}`

// tinyModel returns the least files that describe a model, and then changes.
func tinyModel(changes map[string]string) map[string]string {
	files := map[string]string{
		tokenizerFile: tinyTokenizer,
		configFile:    `{"hidden_size": 8, "max_position_embeddings": 512}`,
	}
	maps.Copy(files, changes)
	return files
}

func folderOf(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		if err := cache.WriteFile(filepath.Join(dir, name), strings.NewReader(content)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error = %v, want one with %q", err, want)
	}
}

func TestSettings(t *testing.T) {
	type changes = map[string]string
	for name, c := range map[string]struct {
		files     changes
		maxTokens int
		pooling   pooling
	}{
		"a bare encoder":         {nil, 512, meanPooling},
		"DistilBERT":             {changes{configFile: `{"dim": 8, "max_position_embeddings": 64}`}, 64, meanPooling},
		"the tokenizer's limit":  {changes{tokenizerConfigFile: `{"model_max_length": 128}`}, 128, meanPooling},
		"an unlimited tokenizer": {changes{tokenizerConfigFile: `{"model_max_length": 1000000000000000019884624838656}`}, 512, meanPooling},
		"the sentence limit wins": {
			changes{tokenizerConfigFile: `{"model_max_length": 128}`, sentenceConfigFile: `{"max_seq_length": 256}`}, 256, meanPooling,
		},
		"pooling by flag": {changes{poolingFile: `{"pooling_mode_cls_token": true, "pooling_mode_mean_tokens": false}`}, 512, clsPooling},
		"pooling by name, elsewhere": {
			changes{modulesFile: `[{"type": "models.Pooling", "path": "pool"}]`, "pool/config.json": `{"pooling_mode": "max"}`}, 512, maxPooling,
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := readSettings(folderOf(t, tinyModel(c.files)))
			if err != nil {
				t.Fatal(err)
			}
			if s.dimensions != 8 || s.maxTokens != c.maxTokens || s.pooling != c.pooling {
				t.Errorf("got %d dimensions, %d tokens, %s; want 8, %d, %s", s.dimensions, s.maxTokens, s.pooling, c.maxTokens, c.pooling)
			}
		})
	}
}

func TestSettingsAreRefusedByName(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"the tokenizer is Unigram":  {tokenizerFile: `{"model": {"type": "Unigram"}}`},
		"a Dense module":            {modulesFile: `[{"type": "sentence_transformers.models.Dense"}]`},
		"open " + poolingFile:       {modulesFile: `[{"type": "models.Pooling", "path": "1_Pooling"}]`},
		`"lasttoken"`:               {poolingFile: `{"pooling_mode_lasttoken": true}`},
		"cls_token and mean_tokens": {poolingFile: `{"pooling_mode_mean_tokens": true, "pooling_mode_cls_token": true}`},
		"must give hidden_size":     {configFile: `{}`},
		"no room for text":          {sentenceConfigFile: `{"max_seq_length": 2}`},
		sentenceConfigFile + ": ":   {sentenceConfigFile: `{`},
	} {
		_, err := readSettings(folderOf(t, tinyModel(files)))
		wantError(t, err, want)
	}
}

func TestPooling(t *testing.T) {
	states := []float32{1, -4, 3, -2, 2, -3}
	for p, want := range map[pooling][]float32{meanPooling: {6, -9}, maxPooling: {3, -2}, clsPooling: {1, -4}} {
		if diff := cmp.Diff(want, p.pool(states, 2)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", p, diff)
		}
	}
}
