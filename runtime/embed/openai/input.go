package openai

import (
	"cmp"
	"fmt"
	"strings"
)

// input is a text as it is sent.
type input struct {
	position int
	text     string
	// tokens is never too low. It is the length in bytes wherever that is close enough.
	tokens int
}

func measure(inputs []input) (bytes, tokens int) {
	for _, in := range inputs {
		bytes += len(in.text)
		tokens += in.tokens
	}
	return bytes, tokens
}

// prepare returns the texts that need a request, and settles the others.
func (c *call) prepare(texts []string) []input {
	inputs := make([]input, 0, len(texts))
	for i, text := range texts {
		if c.vectors[i] = c.paid.take(text); c.vectors[i] == nil {
			// The API takes no empty input, and JSON no invalid UTF-8.
			text = cmp.Or(strings.ToValidUTF8(text, "\uFFFD"), " ")
			inputs = append(inputs, input{i, text, len(text)})
		}
	}
	_, total := measure(inputs)
	perMinute := c.options.TokensPerMinute
	fitting := inputs[:0]
	for _, in := range inputs {
		// Counting is slow, but pacing by bytes would use a quarter of the tokens allowed.
		if perMinute > 0 || in.tokens > maxInputTokens || total > maxRequestTokens {
			in.tokens = c.options.CountTokens(in.text)
			total -= len(in.text) - in.tokens
		}
		switch {
		case in.tokens > maxInputTokens:
			c.refusals[in.position] = fmt.Errorf("a text has %d tokens, and the API takes %d: lower chunking.size",
				in.tokens, maxInputTokens)
		case perMinute > 0 && in.tokens > perMinute:
			c.refusals[in.position] = fmt.Errorf("a text has %d tokens, and tokensPerMinute is %d: raise that, or lower chunking.size",
				in.tokens, perMinute)
		default:
			fitting = append(fitting, in)
		}
	}
	return fitting
}
