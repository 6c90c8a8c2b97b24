package local

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"sync"

	"github.com/sluice-operator/sluice/runtime/embed/wordpiece"
)

// The files that describe a model. Only the first two must be there.
const (
	tokenizerFile       = "tokenizer.json"
	configFile          = "config.json"
	tokenizerConfigFile = "tokenizer_config.json"
	sentenceConfigFile  = "sentence_bert_config.json"
	modulesFile         = "modules.json"
	poolingFile         = "1_Pooling/config.json"
)

// settings is all that decides a text's vector, other than the weights.
type settings struct {
	buildTokenizer  func() (*wordpiece.Tokenizer, error)
	tokenizerDigest string
	specialTokens   int
	lowercase       bool
	maxTokens       int
	dimensions      int
	pooling         pooling
}

// revision is stored in indexes, so what goes into it must never change.
func (s *settings) revision(weightsDigest string) string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%s %s %s %d %t",
		weightsDigest, s.tokenizerDigest, s.pooling, s.maxTokens, s.lowercase))
	return fmt.Sprintf("%x", digest[:8])
}

// readSettings reads a model's folder as sentence-transformers does, and refuses
// what would give other vectors than it gives.
func readSettings(dir string) (*settings, error) {
	folder := os.DirFS(dir)
	var s settings
	err := s.readTokenizer(folder)
	if err != nil {
		return nil, err
	}
	if err := s.readSizes(folder); err != nil {
		return nil, err
	}
	if s.pooling, err = readPooling(folder); err != nil {
		return nil, err
	}
	return &s, nil
}

func (s *settings) readTokenizer(folder fs.FS) error {
	data, err := fs.ReadFile(folder, tokenizerFile)
	if err != nil {
		return err
	}
	s.tokenizerDigest = fmt.Sprintf("%x", sha256.Sum256(data))
	parse := sync.OnceValues(func() (*wordpiece.Spec, error) { return wordpiece.Parse(data) })
	s.buildTokenizer = func() (*wordpiece.Tokenizer, error) {
		spec, err := parse()
		if err != nil {
			return nil, err
		}
		return spec.Build()
	}
	// Parsing would be most of the time of Open, and this file needs no check.
	if s.tokenizerDigest == defaultTokenizer.sha256 {
		s.specialTokens = defaultSpecialTokens
		return nil
	}
	spec, err := parse()
	if err != nil {
		return fmt.Errorf("%s: %w; choose a model of the BERT family", tokenizerFile, err)
	}
	s.specialTokens = spec.SpecialTokens()
	return nil
}

func (s *settings) readSizes(folder fs.FS) error {
	var model struct {
		HiddenSize int `json:"hidden_size"`
		Dim        int `json:"dim"` // DistilBERT's name for it
		Positions  int `json:"max_position_embeddings"`
	}
	var tokenizer struct {
		MaxLength float64 `json:"model_max_length"` // 1e30 stands for no limit
	}
	var sentence struct {
		MaxLength float64 `json:"max_seq_length"`
		Lowercase bool    `json:"do_lower_case"`
	}
	if err := cmp.Or(
		readJSON(folder, configFile, &model),
		optional(readJSON(folder, tokenizerConfigFile, &tokenizer)),
		optional(readJSON(folder, sentenceConfigFile, &sentence)),
	); err != nil {
		return err
	}
	if s.dimensions = cmp.Or(model.HiddenSize, model.Dim); s.dimensions < 1 || model.Positions < 1 {
		return fmt.Errorf("%s must give hidden_size and max_position_embeddings", configFile)
	}
	positions := float64(model.Positions)
	s.maxTokens = int(min(cmp.Or(sentence.MaxLength, tokenizer.MaxLength, positions), positions))
	if s.maxTokens <= s.specialTokens {
		return fmt.Errorf("a limit of %d tokens leaves no room for text; raise max_seq_length in %s", s.maxTokens, sentenceConfigFile)
	}
	s.lowercase = sentence.Lowercase
	return nil
}

func readPooling(folder fs.FS) (pooling, error) {
	var modules []struct {
		Type string `json:"type"`
		Path string `json:"path"`
	}
	if err := optional(readJSON(folder, modulesFile, &modules)); err != nil {
		return "", err
	}
	file := poolingFile
	for _, module := range modules {
		switch kind := module.Type[strings.LastIndex(module.Type, ".")+1:]; kind {
		case "Transformer", "Normalize":
		case "Pooling":
			file = path.Join(module.Path, configFile)
		default:
			return "", fmt.Errorf("%s has a %s module, and only Transformer, Pooling and Normalize are supported", modulesFile, kind)
		}
	}
	var config map[string]any
	err := readJSON(folder, file, &config)
	if errors.Is(err, fs.ErrNotExist) && len(modules) == 0 {
		return meanPooling, nil // what sentence-transformers gives a bare encoder
	}
	if err != nil {
		return "", err
	}
	return poolingOf(config)
}

func readJSON(folder fs.FS, name string, into any) error {
	data, err := fs.ReadFile(folder, name)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// optional forgives a file for being absent.
func optional(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
