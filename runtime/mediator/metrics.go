package mediator

import (
	"context"
	"slices"
	"sync"
	"time"
)

const recentFailures = 10

// metrics is the subscriber that turns events into counters.
type metrics struct {
	mu       sync.Mutex
	counters Counters
	recent   []Failure
	// unindexed holds the documents counted as failed or ignored. Another attempt takes the place
	// of that count, so that a document which fails in every scan is still one failure.
	unindexed map[Key]Outcome

	lastCommit time.Time
	// since, docs and chunks cover this process only, for the rates.
	since        time.Time
	docs, chunks int64
	// changed is told the counters under mu, so in order.
	changed func(*Counters)
}

func newMetrics(events *Events, changed func(*Counters)) *metrics {
	m := &metrics{unindexed: map[Key]Outcome{}, since: time.Now(), changed: changed}
	events.DocumentListed.Subscribe(counting(m, m.listed))
	events.EventsDropped.Subscribe(counting(m, func(e EventsDropped) { m.counters.DocsDropped += e.Count }))
	events.ChunksReady.Subscribe(counting(m, m.chunked))
	events.ChunkProcessed.Subscribe(counting(m, m.processed))
	events.DocumentSettled.Subscribe(counting(m, m.settled))
	return m
}

func counting[E any](m *metrics, count func(E)) func(context.Context, E) {
	return func(_ context.Context, event E) { m.update(func() { count(event) }) }
}

func (m *metrics) update(edit func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := m.counters
	if edit(); m.counters != before {
		m.changed(&m.counters)
	}
}

// resume starts from what earlier processes of the run committed.
func (m *metrics) resume(t tally) {
	m.update(func() {
		m.since, m.lastCommit = time.Now(), t.LastCommit
		m.counters.DocsDeleted = t.DocsDeleted
		m.counters.ChunksSeen = t.ChunksProcessed + t.ChunksSkipped
		m.counters.ChunksProcessed = t.ChunksProcessed
		m.counters.ChunksSkipped = t.ChunksSkipped
		m.counters.TokensEmbedded, m.counters.TokensSaved = t.TokensEmbedded, t.TokensSaved
	})
}

func (m *metrics) listed(e DocumentListed) {
	m.counters.DocsSeen++
	m.count(e.Key, e.Outcome, e.Tokens)
}

func (m *metrics) chunked(e ChunksReady) {
	for _, doc := range e.Documents {
		m.counters.ChunksSeen += int64(len(doc.Chunks))
	}
}

func (m *metrics) processed(e ChunkProcessed) {
	m.chunks++
	if e.Err != nil {
		m.counters.ChunksError++
		return
	}
	m.lastCommit = time.Now()
	if e.Skipped {
		m.counters.ChunksSkipped++
		m.counters.TokensSaved += e.Tokens
	} else {
		m.counters.ChunksProcessed++
		m.counters.TokensEmbedded += e.Tokens
	}
}

func (m *metrics) settled(e DocumentSettled) {
	m.docs++
	// The document leaves the count that it was in, and enters the one of its outcome.
	counted := m.uncount(e.Key) || e.Listed
	if counted {
		m.counters.DocsSeen--
	}
	switch {
	case e.Outcome == Deleted:
		m.counters.DocsDeleted++
		m.lastCommit = time.Now()
	case e.Outcome == Vanished, e.Outcome == Unchanged && !counted:
		// Looking at a document once more is no news.
	default:
		m.counters.DocsSeen++
		m.count(e.Key, e.Outcome, e.Tokens)
	}
	if e.Outcome == Failed {
		m.recent = append(m.recent, Failure{e.Source, e.ID, e.Reason})
		m.recent = m.recent[max(0, len(m.recent)-recentFailures):]
	}
}

func (m *metrics) count(key Key, outcome Outcome, tokens int64) {
	switch outcome {
	case Indexed:
		m.counters.DocsIndexed++
	case Unchanged:
		m.counters.DocsUnchanged++
		m.counters.TokensSaved += tokens
	case Ignored:
		m.counters.DocsIgnored++
		m.unindexed[key] = outcome
	case Failed:
		m.counters.DocsError++
		m.unindexed[key] = outcome
	}
}

func (m *metrics) uncount(key Key) bool {
	outcome, counted := m.unindexed[key]
	delete(m.unindexed, key)
	switch outcome {
	case Ignored:
		m.counters.DocsIgnored--
	case Failed:
		m.counters.DocsError--
		m.recent = slices.DeleteFunc(m.recent, func(f Failure) bool { return key == Key{f.Source, f.Document} })
	}
	return counted
}

func (m *metrics) report(s *Status) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s.Counters, s.RecentFailures, s.LastCommit = m.counters, slices.Clone(m.recent), m.lastCommit
	until := s.FinishedAt
	if until.IsZero() {
		until = time.Now()
	}
	if seconds := until.Sub(m.since).Seconds(); seconds > 0 {
		s.DocsPerSecond, s.ChunksPerSecond = float64(m.docs)/seconds, float64(m.chunks)/seconds
	}
}
