package buffer_test

import (
	"strconv"
	"sync"
	"testing"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func TestDrainReportsWhatHappenedSinceTheDrainBefore(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 3})
	one := buffer.Budget{MaxItems: 1}

	f.ingest("a a b c d =bad")
	expect(t, "first", f.Drain(one, discard), buffer.DrainStats{Processed: 1, Pending: 2, Dropped: 2, Replaced: 1})
	expect(t, "second", f.Drain(one, discard), buffer.DrainStats{Processed: 1, Pending: 1})
	f.ingest("d d")
	expect(t, "third", f.Drain(one, discard), buffer.DrainStats{Processed: 1, Replaced: 2})
	expect(t, "when empty", f.Drain(one, discard), buffer.DrainStats{})
}

func TestADuplicateIsNeitherADropNorAReplacement(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.DedupSet})
	f.ingest("a=1 a=2")
	expect(t, "stats", f.Drain(buffer.Budget{}, discard), buffer.DrainStats{Processed: 1})
}

func TestTheHandlerCanEndADrain(t *testing.T) {
	f := newFixture(t, config{})
	f.ingest("a b c")
	stats := f.Drain(buffer.Budget{}, func(item string) bool { return item != "b" })
	expect(t, "stats", stats, buffer.DrainStats{Processed: 2, Pending: 1})
	expect(t, "pending", f.pending(), "c")
}

func TestOrderingOnAQueueWarnsOnEveryDrain(t *testing.T) {
	for _, tc := range []struct {
		mode     buffer.Mode
		ordering buffer.Ordering
		want     int
	}{
		{buffer.Queue, buffer.OrderingFIFO, 2},
		{buffer.Queue, "", 0},
		{buffer.DedupSet, buffer.OrderingFIFO, 0},
	} {
		f := newFixture(t, config{Mode: tc.mode, Ordering: tc.ordering})
		f.ingest("a b")
		expect(t, "drains", []string{f.drain(1), f.drain(1)}, []string{"a", "b"})
		expect(t, "warnings of "+string(tc.mode), f.log.count(), tc.want)
	}
}

func TestAnUrgentItemIngestedByTheHandlerIsNext(t *testing.T) {
	f := newFixture(t, config{Lanes: highAndLow})
	f.ingest("low/a low/b")
	var got received
	f.Drain(buffer.Budget{}, func(item string) bool {
		if item == "low/a" {
			f.ingest("high/c")
		}
		return got.handle(item)
	})
	expect(t, "drained", got.String(), "low/a high/c low/b")
}

func TestTheHandlerCanPutItsItemBackIntoAFullBuffer(t *testing.T) {
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Mode: mode, Capacity: 2, Overflow: buffer.Reject})
		f.ingest("a b")
		stats := f.Drain(buffer.Budget{MaxItems: 3}, func(item string) bool {
			expect(t, "outcome", f.Ingest(item), buffer.Enqueued)
			return true
		})
		expect(t, "stats", stats, buffer.DrainStats{Processed: 3, Pending: 2})
		expect(t, "pending", f.pending(), "b a")
	})
}

func TestWhatTheHandlerDisplacesBelongsToItsOwnDrain(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 2})
	f.ingest("a b")
	var got received
	stats := f.Drain(buffer.Budget{}, func(item string) bool {
		if item == "a" {
			f.ingest("c=1 c=2 d")
		}
		return got.handle(item)
	})
	expect(t, "drained", got.String(), "a c=2 d")
	expect(t, "stats", stats, buffer.DrainStats{Processed: 3, Dropped: 1, Replaced: 1})
}

func TestAGuardingMutexCanBeReleasedInTheHandler(t *testing.T) {
	f := newFixture(t, config{})
	f.ingest("0")
	var mu sync.Mutex
	var got received

	mu.Lock()
	defer mu.Unlock()
	f.Drain(buffer.Budget{MaxItems: 4}, func(item string) bool {
		mu.Unlock()
		defer mu.Lock()
		got.handle(item)
		var producer sync.WaitGroup
		producer.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			f.Ingest(strconv.Itoa(len(got)))
		})
		producer.Wait()
		return true
	})
	expect(t, "drained", got.String(), "0 1 2 3")
}
