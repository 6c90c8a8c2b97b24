package openai

import "sync"

// paid holds the vectors that failed calls had already got, so that trying again does not buy them twice.
type paid struct {
	// limit is the most vectors to hold: those of all the calls that can fail together.
	limit int

	mu      sync.Mutex
	vectors map[string][]float32
}

func (p *paid) keep(texts []string, vectors [][]float32) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, v := range vectors {
		if v == nil {
			continue
		}
		// When it is full, earlier calls were given up, and nobody will come for theirs.
		if p.vectors == nil || len(p.vectors) >= p.limit {
			p.vectors = map[string][]float32{}
		}
		p.vectors[texts[i]] = v
	}
}

// take gives away the vector of text, or returns nil.
func (p *paid) take(text string) []float32 {
	p.mu.Lock()
	defer p.mu.Unlock()
	v := p.vectors[text]
	delete(p.vectors, text)
	return v
}
