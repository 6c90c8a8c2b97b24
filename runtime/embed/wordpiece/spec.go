package wordpiece

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// A Spec is a tokenizer.json whose settings are known to be supported. Reading
// its vocabulary takes several times as long, so that is left to [Spec.Build].
type Spec struct {
	file  file
	frame frame
}

// file is what matters in a tokenizer.json. Its truncation and padding do not:
// they are left over from training, and sentence-transformers overrides them too.
type file struct {
	AddedTokens []struct {
		ID         int64  `json:"id"`
		Content    string `json:"content"`
		Normalized bool   `json:"normalized"`
		SingleWord bool   `json:"single_word"`
		LStrip     bool   `json:"lstrip"`
		RStrip     bool   `json:"rstrip"`
	} `json:"added_tokens"`
	Normalizer struct {
		Type         string `json:"type"`
		CleanText    bool   `json:"clean_text"`
		Chinese      bool   `json:"handle_chinese_chars"`
		StripAccents *bool  `json:"strip_accents"` // null follows lowercase
		Lowercase    bool   `json:"lowercase"`
	} `json:"normalizer"`
	PreTokenizer struct {
		Type string `json:"type"`
	} `json:"pre_tokenizer"`
	PostProcessor postProcessor `json:"post_processor"`
	Model         struct {
		Type         string          `json:"type"`
		Unknown      string          `json:"unk_token"`
		Prefix       string          `json:"continuing_subword_prefix"`
		MaxWordRunes int             `json:"max_input_chars_per_word"`
		Vocabulary   json.RawMessage `json:"vocab"`
	} `json:"model"`
}

// Parse reads the settings in a tokenizer.json, and names any that it cannot
// follow exactly.
func Parse(tokenizerJSON []byte) (*Spec, error) {
	var f file
	if err := json.Unmarshal(tokenizerJSON, &f); err != nil {
		return nil, fmt.Errorf("not a tokenizer: %w", err)
	}
	for _, part := range []struct{ name, got, want string }{
		{"tokenizer", f.modelType(), "WordPiece"},
		{"normalizer", f.Normalizer.Type, "BertNormalizer"},
		{"pre-tokenizer", f.PreTokenizer.Type, "BertPreTokenizer"},
	} {
		if part.got != part.want {
			return nil, fmt.Errorf("the %s is %s, and only %s is supported", part.name, cmp.Or(part.got, "missing"), part.want)
		}
	}
	for _, token := range f.AddedTokens {
		if token.SingleWord {
			return nil, fmt.Errorf("the added token %q is single_word, which is not supported", token.Content)
		}
	}
	frame, err := f.PostProcessor.frame()
	if err != nil {
		return nil, err
	}
	return &Spec{file: f, frame: frame}, nil
}

// modelType tells the type from the shape where an older file leaves it out.
func (f *file) modelType() string {
	switch m := &f.Model; {
	case m.Type != "" || len(m.Vocabulary) == 0:
		return m.Type
	case m.MaxWordRunes > 0:
		return "WordPiece"
	case m.Vocabulary[0] == '[':
		return "Unigram"
	default:
		return "BPE"
	}
}

// SpecialTokens returns how many tokens [Tokenizer.Encode] puts around a text.
func (s *Spec) SpecialTokens() int { return s.frame.size() }

// Build reads the vocabulary and returns the tokenizer.
func (s *Spec) Build() (*Tokenizer, error) {
	model, n := &s.file.Model, &s.file.Normalizer
	var vocabulary map[string]int64
	if err := json.Unmarshal(model.Vocabulary, &vocabulary); err != nil {
		return nil, fmt.Errorf("reading the vocabulary: %w", err)
	}
	unknown, ok := vocabulary[model.Unknown]
	if !ok {
		return nil, fmt.Errorf("the vocabulary lacks its unknown token %q", model.Unknown)
	}
	t := &Tokenizer{
		normalizer:   newNormalizer(n.CleanText, n.Chinese, *cmp.Or(n.StripAccents, &n.Lowercase), n.Lowercase),
		first:        pieces{ids: make(map[string]int64, len(vocabulary))},
		later:        pieces{ids: map[string]int64{}},
		unknown:      unknown,
		maxWordRunes: model.MaxWordRunes,
		frame:        s.frame,
	}
	for piece, id := range vocabulary {
		t.first.add(piece, id)
		if rest, ok := strings.CutPrefix(piece, model.Prefix); ok {
			t.later.add(rest, id)
		}
	}
	for _, a := range s.file.AddedTokens {
		token := &addedToken{id: a.ID, content: []byte(a.Content), stripBefore: a.LStrip, stripAfter: a.RStrip}
		if a.Normalized {
			token.content = t.normalizer.append(nil, token.content)
			t.normalized.add(token)
		} else {
			t.raw.add(token)
		}
	}
	return t, nil
}

// A frame is the special tokens around a text, such as [CLS] and [SEP].
type frame struct{ before, after []int64 }

func (f frame) size() int { return len(f.before) + len(f.after) }

type postProcessor struct {
	Type string `json:"type"`
	// CLS and SEP are each a token's text and its id.
	CLS [2]any `json:"cls"`
	SEP [2]any `json:"sep"`
	// Single is a template, in which the step with no special token is the text.
	Single []struct {
		SpecialToken *struct {
			ID string `json:"id"`
		} `json:"SpecialToken"`
	} `json:"single"`
	SpecialTokens map[string]struct {
		IDs []int64 `json:"ids"`
	} `json:"special_tokens"`
}

func (p *postProcessor) frame() (frame, error) {
	var f frame
	switch p.Type {
	case "BertProcessing", "RobertaProcessing":
		cls, hasCLS := p.CLS[1].(float64)
		sep, hasSEP := p.SEP[1].(float64)
		if hasCLS && hasSEP {
			f = frame{before: []int64{int64(cls)}, after: []int64{int64(sep)}}
		}
	case "TemplateProcessing":
		side := &f.before
		for _, step := range p.Single {
			if step.SpecialToken == nil {
				side = &f.after
				continue
			}
			*side = append(*side, p.SpecialTokens[step.SpecialToken.ID].IDs...)
		}
	default:
		return f, fmt.Errorf("the post-processor is %s, and only TemplateProcessing, BertProcessing and RobertaProcessing are supported", cmp.Or(p.Type, "missing"))
	}
	if f.size() == 0 {
		// An empty text would then be no tokens at all, which has no vector.
		return f, errors.New("the post-processor adds no special tokens")
	}
	return f, nil
}
