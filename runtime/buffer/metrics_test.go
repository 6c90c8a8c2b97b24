package buffer_test

import (
	"encoding/json"
	"testing"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

// expectJSON ignores the order of fields and the layout.
func expectJSON(t *testing.T, value any, want string) {
	t.Helper()
	encoded, err := json.Marshal(value)
	must(t, err)
	var gotTree, wantTree any
	must(t, json.Unmarshal(encoded, &gotTree))
	must(t, json.Unmarshal([]byte(want), &wantTree))
	expect(t, "JSON", gotTree, wantTree)
}

// usedFixture ends with low/e and low/f pending, last seen at 7 and 10.
func usedFixture(t *testing.T) *fixture {
	t.Helper()
	f := newFixture(t, config{
		Name: "edits", Mode: buffer.LatestByKey, Capacity: 4, Ordering: buffer.OrderingFIFO, Lanes: highAndLow,
	})
	f.ingest("low/a high/b high/c low/d low/e low/=bad low/e")
	f.drain(1) // It leaves three items, with a span of 4.
	f.ingest("low/f low/f low/f")
	clock := newClock()
	f.Drain(clock.budget(2), clock.taking(ms*5/4, discard)) // It leaves two, with a span of 3.
	return f
}

func TestMetricsOfAUsedBuffer(t *testing.T) {
	expectJSON(t, usedFixture(t).Metrics(), `{
		"name": "edits", "mode": "latestByKey", "capacity": 4, "ordering": "fifo",
		"ingestSeqNow": 10, "oldestSeq": 7, "newestSeq": 10, "seqSpan": 3,
		"pending": 2, "peakPending": 4,
		"ingestedTotal": 10, "enqueuedTotal": 6, "dedupedTotal": 0, "replacedTotal": 3, "rejectedTotal": 0,
		"droppedTotal": 2, "drainedTotal": 3, "drainCallsTotal": 2,
		"droppedByReason": {"badKey": 1, "evictLRU": 1},
		"lastDrain": {"processed": 2, "pendingAfter": 2, "dropped": 0, "replaced": 2, "spentMillis": 2.5},
		"avgPending": 2.5, "avgSeqSpan": 3.5, "emaPending": 2.9, "emaSeqSpan": 3.9,
		"lanes": {
			"high": {"pending": 0, "peakPending": 2, "drainedTotal": 2, "droppedTotal": 0, "seqSpan": 0},
			"low": {"pending": 2, "peakPending": 3, "drainedTotal": 1, "droppedTotal": 2, "seqSpan": 3}
		}
	}`)
}

func TestMetricsOfANewBufferHaveNoNulls(t *testing.T) {
	expectJSON(t, newFixture(t, config{Name: "new", Capacity: 1}).Metrics(), `{
		"name": "new", "mode": "queue", "capacity": 1, "ordering": "none",
		"ingestSeqNow": 0, "seqSpan": 0, "pending": 0, "peakPending": 0,
		"ingestedTotal": 0, "enqueuedTotal": 0, "dedupedTotal": 0, "replacedTotal": 0, "rejectedTotal": 0,
		"droppedTotal": 0, "drainedTotal": 0, "drainCallsTotal": 0, "droppedByReason": {},
		"lastDrain": {"processed": 0, "pendingAfter": 0, "dropped": 0, "replaced": 0},
		"avgPending": 0, "avgSeqSpan": 0, "emaPending": 0, "emaSeqSpan": 0, "lanes": {}
	}`)
}

func TestDuplicatesAreCountedApartFromAdmissions(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.DedupSet})
	f.ingest("a a a b")
	expect(t, "totals", f.Metrics().Totals, buffer.Totals{Ingested: 4, Enqueued: 2, Deduped: 2})
}

func TestASnapshotDoesNotChangeWithTheBuffer(t *testing.T) {
	f := usedFixture(t)
	snapshot := f.Metrics()
	f.ingest("=bad high/x")
	f.drain(0)
	expect(t, "snapshot", snapshot, usedFixture(t).Metrics())
}

func TestResetForgetsTheHistoryAndKeepsThePresent(t *testing.T) {
	f := usedFixture(t)
	f.ResetMetrics()
	expect(t, "metrics", f.Metrics(), buffer.Metrics{
		Name: "edits", Mode: buffer.LatestByKey, Capacity: 4, Ordering: buffer.OrderingFIFO,
		IngestSeqNow: 10, OldestSeq: 7, NewestSeq: 10, SeqSpan: 3,
		Pending: 2, PeakPending: 2,
		Lanes: map[string]buffer.LaneMetrics{"high": {}, "low": {Pending: 2, PeakPending: 2, SeqSpan: 3}},
	})

	expect(t, "drained", f.drain(1), "low/e")
	m := f.Metrics()
	expect(t, "averages of the one new sample", []float64{m.AvgPending, m.EMAPending}, []float64{1, 1})
}

func TestResetKeepsTheNextDrainsDeltas(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 1})
	f.ingest("a a b")
	f.ResetMetrics()
	expect(t, "stats", f.Drain(buffer.Budget{}, discard), buffer.DrainStats{Processed: 1, Dropped: 1, Replaced: 1})
}

func TestResetKeepsWhoseTurnItIs(t *testing.T) {
	f := newFixture(t, config{Capacity: 6})
	f.ingest("x/1 x/2 x/3 y/1 y/2 y/3 x/4")
	f.ResetMetrics()
	f.ingest("x/5")
	expect(t, "dropped", f.dropped(), "x/1 y/1")

	expect(t, "drained before a reset", f.drain(1), "x/2")
	f.ResetMetrics()
	expect(t, "drained after it", f.drain(1), "y/2")
}
