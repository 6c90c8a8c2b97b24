package openai

import "sync"

// OpenAI's limits, which every request keeps to.
const (
	maxInputs        = 2048
	maxInputTokens   = 8192
	maxRequestTokens = 300_000
)

// maxRequestBytes of text leave room for JSON's escapes in the 2 MB of Text Embeddings Inference.
const maxRequestBytes = 1_500_000

// capacity is how much one request may hold, as far as the server has shown.
type capacity struct {
	tokens int

	mu            sync.Mutex
	inputs, bytes ceiling
}

type ceiling struct {
	limit int
	// accepted is the most that a request has succeeded with.
	accepted int
}

// lower falls back to what is known to work, unless that shows that rejected was not too much.
func (c *ceiling) lower(rejected int) bool {
	if c.accepted >= rejected {
		return false
	}
	c.limit = min(c.limit, max(c.accepted, 1))
	return true
}

func newCapacity(o Options) *capacity {
	tokens := maxRequestTokens
	if o.TokensPerMinute > 0 {
		// A request is spent at one instant, so it should fit the burst. But where requests are
		// scarce, small ones would leave most of the tokens unused.
		share := tokenBurst(o)
		if o.RequestsPerMinute > 0 {
			share = max(share, o.TokensPerMinute/o.RequestsPerMinute)
		}
		tokens = min(tokens, share)
	}
	return &capacity{tokens: tokens, inputs: ceiling{limit: o.BatchSize}, bytes: ceiling{limit: maxRequestBytes}}
}

// fit returns how many of the first inputs go into one request: at least one.
func (c *capacity) fit(inputs []input) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	var bytes, tokens int
	for n, in := range inputs {
		bytes, tokens = bytes+len(in.text), tokens+in.tokens
		if n > 0 && (n >= c.inputs.limit || bytes > c.bytes.limit || tokens > c.tokens) {
			return n
		}
	}
	return len(inputs)
}

func (c *capacity) accept(inputs []input) {
	bytes, _ := measure(inputs)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inputs.accepted = max(c.inputs.accepted, len(inputs))
	c.bytes.accepted = max(c.bytes.accepted, bytes)
}

// everAccepted reports whether any request has succeeded.
func (c *capacity) everAccepted() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.inputs.accepted > 0
}

// limitInputs adopts a limit that the server has named.
func (c *capacity) limitInputs(limit int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inputs.limit = min(c.inputs.limit, limit)
}

// shrink learns from inputs that were rejected together and accepted apart. Their number is taken
// for the cause, unless the server blamed their length or has accepted as many before.
func (c *capacity) shrink(inputs []input, tooLong bool) {
	bytes, _ := measure(inputs)
	c.mu.Lock()
	defer c.mu.Unlock()
	if tooLong || !c.inputs.lower(len(inputs)) {
		c.bytes.lower(bytes)
	}
}
