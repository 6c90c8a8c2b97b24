package buffer

import (
	"maps"
	"time"
)

// emaWeight is the newest sample's share of a moving average, which therefore
// reflects about the last ten drains.
const emaWeight = 0.1

// Totals count events since the last reset.
type Totals struct {
	// Ingested counts every call of Ingest, whatever its outcome.
	Ingested int64 `json:"ingestedTotal"`
	// Enqueued counts admissions, also of an arrival that then paid for its
	// own overflow. Each one ends as drained, as dropped or still pending.
	Enqueued int64 `json:"enqueuedTotal"`
	Deduped  int64 `json:"dedupedTotal"`
	Replaced int64 `json:"replacedTotal"`
	Rejected int64 `json:"rejectedTotal"`
	// Dropped counts what OnDrop is told, so it includes the items that were
	// never admitted because of their key or lane.
	Dropped    int64 `json:"droppedTotal"`
	Drained    int64 `json:"drainedTotal"`
	DrainCalls int64 `json:"drainCallsTotal"`
}

// Metrics is a snapshot of a buffer, and shares no memory with it.
type Metrics struct {
	Name     string   `json:"name"`
	Mode     Mode     `json:"mode"`
	Capacity int      `json:"capacity"`
	Ordering Ordering `json:"ordering"`

	// IngestSeqNow numbers the latest call of Ingest, from 1.
	IngestSeqNow int64 `json:"ingestSeqNow"`
	// OldestSeq and NewestSeq bound the last sightings of the pending items,
	// and SeqSpan is their difference. All are 0 for an empty buffer.
	OldestSeq int64 `json:"oldestSeq,omitempty"`
	NewestSeq int64 `json:"newestSeq,omitempty"`
	SeqSpan   int64 `json:"seqSpan"`

	Pending     int `json:"pending"`
	PeakPending int `json:"peakPending"`

	Totals
	// DroppedByReason has only the reasons that occurred. It is never nil.
	DroppedByReason map[Reason]int64 `json:"droppedByReason"`
	LastDrain       LastDrain        `json:"lastDrain"`

	// The means and moving averages take one sample at the end of each drain.
	AvgPending float64 `json:"avgPending"`
	AvgSeqSpan float64 `json:"avgSeqSpan"`
	EMAPending float64 `json:"emaPending"`
	EMASeqSpan float64 `json:"emaSeqSpan"`

	Lanes map[string]LaneMetrics `json:"lanes"`
}

// LastDrain is the latest [DrainStats] since the last reset, or else zero.
type LastDrain struct {
	Processed    int `json:"processed"`
	PendingAfter int `json:"pendingAfter"`
	Dropped      int `json:"dropped"`
	Replaced     int `json:"replaced"`
	// SpentMillis is nil if the drain was not timed.
	SpentMillis *float64 `json:"spentMillis,omitempty"`
}

// LaneMetrics is one lane's part of [Metrics].
type LaneMetrics struct {
	Pending     int   `json:"pending"`
	PeakPending int   `json:"peakPending"`
	Drained     int64 `json:"drainedTotal"`
	// Dropped leaves out items that named the lane before it existed.
	Dropped int64 `json:"droppedTotal"`
	SeqSpan int64 `json:"seqSpan"`
}

// Metrics takes a snapshot, in time that depends only on the number of lanes.
func (b *Buffer[K, T]) Metrics() Metrics {
	lanes := make(map[string]LaneMetrics, len(b.lanes.ranked))
	for _, l := range b.lanes.ranked {
		m := LaneMetrics{Pending: l.pending, PeakPending: l.peak, Drained: l.drained, Dropped: l.dropped}
		if l.pending > 0 {
			m.SeqSpan = l.sightings.last.seen - l.sightings.first.seen
		}
		lanes[l.Name] = m
	}
	oldest, newest := b.seqRange()
	return Metrics{
		Name:            b.config.Name,
		Mode:            b.config.Mode,
		Capacity:        b.config.Capacity,
		Ordering:        b.config.Ordering,
		IngestSeqNow:    b.seq,
		OldestSeq:       oldest,
		NewestSeq:       newest,
		SeqSpan:         newest - oldest,
		Pending:         b.pending,
		PeakPending:     b.stats.peak,
		Totals:          b.stats.Totals,
		DroppedByReason: maps.Clone(b.stats.droppedByReason),
		LastDrain:       b.stats.lastDrain.snapshot(),
		AvgPending:      b.stats.pending.mean,
		AvgSeqSpan:      b.stats.seqSpan.mean,
		EMAPending:      b.stats.pending.moving,
		EMASeqSpan:      b.stats.seqSpan.moving,
		Lanes:           lanes,
	}
}

// ResetMetrics zeroes the totals and averages, and lowers each peak to what is
// pending now. Ingest and Drain go on exactly as they would have.
func (b *Buffer[K, T]) ResetMetrics() {
	b.stats = stats{peak: b.pending, droppedByReason: make(map[Reason]int64)}
	for _, l := range b.lanes.ranked {
		l.peak, l.drained, l.dropped = l.pending, 0, 0
	}
}

func (b *Buffer[K, T]) seqRange() (oldest, newest int64) {
	for _, l := range b.lanes.ranked {
		if l.pending == 0 {
			continue
		}
		if seen := l.sightings.first.seen; oldest == 0 || seen < oldest {
			oldest = seen
		}
		newest = max(newest, l.sightings.last.seen)
	}
	return oldest, newest
}

// stats is what ResetMetrics forgets, so no decision may read it.
type stats struct {
	Totals
	droppedByReason map[Reason]int64
	peak            int
	lastDrain       DrainStats
	// Each has had DrainCalls samples.
	pending, seqSpan average
}

func (s *stats) recordDrain(result DrainStats, seqSpan int64) {
	s.DrainCalls++
	s.lastDrain = result
	s.pending.add(float64(result.Pending), s.DrainCalls)
	s.seqSpan.add(float64(seqSpan), s.DrainCalls)
}

type average struct{ mean, moving float64 }

// add takes the nth sample, counting from 1.
func (a *average) add(sample float64, n int64) {
	if n == 1 {
		// Starting from zero would show a rising trend that never happened.
		a.moving = sample
	}
	a.mean += (sample - a.mean) / float64(n)
	a.moving += (sample - a.moving) * emaWeight
}

func (s DrainStats) snapshot() LastDrain {
	last := LastDrain{Processed: s.Processed, PendingAfter: s.Pending, Dropped: s.Dropped, Replaced: s.Replaced}
	if s.Timed {
		last.SpentMillis = new(float64(s.Spent) / float64(time.Millisecond))
	}
	return last
}
