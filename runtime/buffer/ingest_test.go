package buffer_test

import (
	"math"
	"testing"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func TestTheModeDecidesWhatARepeatedKeyDoes(t *testing.T) {
	want := map[buffer.Mode]struct {
		outcome buffer.Outcome
		drained string
	}{
		buffer.DedupSet:    {buffer.Deduped, "a=1"},
		buffer.LatestByKey: {buffer.Replaced, "a=3"},
		buffer.Queue:       {buffer.Enqueued, "a=1 a=2 a=3"},
	}
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Mode: mode})
		expect(t, "first outcome", f.ingest("a=1"), buffer.Enqueued)
		expect(t, "later outcome", f.ingest("a=2 a=3"), want[mode].outcome)
		expect(t, "drained", f.drain(0), want[mode].drained)
	})
}

func TestUnderFIFOASecondSightingDoesNotMoveAKey(t *testing.T) {
	forEach(t, keyedModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Mode: mode, Ordering: buffer.OrderingFIFO})
		f.ingest("a b c b a")
		expect(t, "drained", f.drain(0), "a b c")
	})
}

func TestWithoutOrderingAKeyThatKeepsChangingIsStillReached(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.LatestByKey})
	f.ingest("hot a b hot")
	expect(t, "drained", f.drain(1), "hot")
}

func TestAKeyThatLeftIsNewWhenItReturns(t *testing.T) {
	forEach(t, keyedModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Mode: mode, Capacity: 2, Ordering: buffer.OrderingFIFO})
		f.ingest("a=1 b=1")
		f.drain(1)
		expect(t, "outcome after a drain", f.ingest("a=2"), buffer.Enqueued)
		expect(t, "pending", f.pending(), "b=1 a=2")

		f.ingest("c")
		expect(t, "outcome after an eviction", f.ingest("b=2"), buffer.Enqueued)
		expect(t, "pending", f.pending(), "c b=2")
	})
}

func TestAKeyThatChangesLaneGoesToTheBackOfTheNewOne(t *testing.T) {
	want := map[buffer.Mode]string{
		buffer.DedupSet:    "high/c low/b low/a",
		buffer.LatestByKey: "high/c high/b low/a",
	}
	forEach(t, keyedModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Mode: mode, Ordering: buffer.OrderingFIFO, Lanes: highAndLow})
		f.ingest("low/a low/b high/c high/b")

		expect(t, "lanes", f.Metrics().Lanes, map[string]buffer.LaneMetrics{
			"low":  {Pending: 1, PeakPending: 2},
			"high": {Pending: 2, PeakPending: 2, SeqSpan: 1},
		})
		expect(t, "drained", f.drain(0), want[mode])
	})
}

func TestAKeyThatMovesDownLosesItsProtection(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 2, Lanes: highAndLow})
	f.ingest("high/a high/b low/b high/c")
	expect(t, "dropped", f.dropped(), "low/b")
}

func TestAnItemWithoutAKeyIsDroppedWithAWarning(t *testing.T) {
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Name: "edits", Mode: mode, Capacity: 1, Lanes: highAndLow})
		expect(t, "outcome", f.ingest("low/a high/=1"), buffer.Dropped)

		expect(t, "drops", f.drops, []buffer.Drop[string, string]{
			{Reason: buffer.ReasonBadKey, Item: "high/=1", Lane: "high"},
		})
		expect(t, "warnings", f.log.count(), 1)
		expect(t, "admissions", f.Metrics().Enqueued, 1)
		expect(t, "pending", f.pending(), "low/a")
	})
}

func TestNaNIsABadKey(t *testing.T) {
	b, err := buffer.New(buffer.Config[float64, float64]{
		Mode: buffer.DedupSet, Capacity: 1,
		Key: func(x float64) (float64, bool) { return x, true },
	})
	must(t, err)
	expect(t, "outcome", b.Ingest(math.NaN()), buffer.Dropped)
	expect(t, "reasons", b.Metrics().DroppedByReason, map[buffer.Reason]int64{buffer.ReasonBadKey: 1})
}

func TestABadKeyIsReportedWithoutWhatKeyReturned(t *testing.T) {
	var drops []buffer.Drop[string, string]
	b, err := buffer.New(config{
		Mode: buffer.DedupSet, Capacity: 1,
		Key:    func(string) (string, bool) { return "half-parsed", false },
		OnDrop: func(d buffer.Drop[string, string]) { drops = append(drops, d) },
	})
	must(t, err)
	b.Ingest("x")
	expect(t, "drops", drops, []buffer.Drop[string, string]{
		{Reason: buffer.ReasonBadKey, Item: "x", Lane: buffer.DefaultLane},
	})
}

func TestPeekReadsWithoutSavingAKeyFromEviction(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 2})
	f.ingest("a=1 a=2 b")
	item, ok := f.Peek("a")
	expect(t, "item", item, "a=2")
	expect(t, "found", ok, true)

	f.ingest("c")
	_, ok = f.Peek("a")
	expect(t, "found after the overflow", ok, false)
}

func TestEveryKeyStaysFindableAsTheBufferGrowsAndTurnsOver(t *testing.T) {
	const capacity = 3000
	b, err := buffer.New(buffer.Config[int, int]{
		Mode: buffer.DedupSet, Capacity: capacity,
		Key: func(n int) (int, bool) { return n, true },
	})
	must(t, err)
	for newest := range 3 * capacity {
		b.Ingest(newest)
		if newest%97 != 0 {
			continue
		}
		for key := range newest + 2 {
			want := key > newest-capacity && key <= newest
			if item, found := b.Peek(key); found != want || found && item != key {
				t.Fatalf("after key %d, Peek(%d) = %d, %t; want it found: %t", newest, key, item, found, want)
			}
		}
	}
}

func TestPeekFindsNothingInAQueue(t *testing.T) {
	f := newFixture(t, config{})
	f.ingest("a")
	_, ok := f.Peek("a")
	expect(t, "found", ok, false)
}

func TestAllListsByPriorityAndTakesNothing(t *testing.T) {
	f := newFixture(t, config{Lanes: highAndLow})
	f.ingest("low/a high/b low/c high/d")
	for item := range f.All() {
		expect(t, "first item", item, "high/b")
		break
	}
	expect(t, "listed", f.pending(), "high/b high/d low/a low/c")
	expect(t, "length", f.Len(), 4)
}
