package buffer_test

import (
	"runtime"
	"testing"
	"weak"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

// allocations counts them all in one run, where an average would round a few
// down to none. The count covers the whole process, so the better of two runs
// leaves out what the runtime does for itself.
func allocations(run func()) float64 {
	return min(testing.AllocsPerRun(1, run), testing.AllocsPerRun(1, run))
}

func TestTheSteadyStateAllocatesNothing(t *testing.T) {
	events := randomEvents(20_000, 40_000)
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		forEach(t, policies, func(t *testing.T, policy buffer.Overflow) {
			b, err := buffer.New(buffer.Config[string, event]{
				Mode: mode, Capacity: 5000, Overflow: policy, Key: event.keyOf,
				Lanes:  []buffer.Lane{{Name: "a", Priority: 2}, {Name: "b", Weight: 3}, {Name: "c", MinItems: 10}},
				Lane:   func(e event) string { return "abc"[e.version%3:][:1] },
				OnDrop: func(buffer.Drop[string, event]) {},
			})
			must(t, err)
			play := onBuffer(b)
			expect(t, "allocations", allocations(func() { play(events) }), 0)
			expect(t, "peak", b.Metrics().PeakPending, 5000)
		})
	})
}

func TestATickAllocatesNothing(t *testing.T) {
	r, budget := newRig(t, 1, 1), newClock().budget(10)
	expect(t, "allocations", allocations(func() {
		r.a.Ingest("x")
		r.b.Ingest("y")
		r.DrainTick(budget, discard)
	}), 0)
	expect(t, "left over", r.Len(), 0)
}

func TestItemsThatHaveLeftCanBeCollected(t *testing.T) {
	type payload [64]byte
	b, err := buffer.New(buffer.Config[byte, *payload]{
		Mode: buffer.LatestByKey, Capacity: 2,
		Key: func(p *payload) (byte, bool) { return p[0], true },
	})
	must(t, err)
	// The first is replaced, the second evicted, the third drained.
	var items []weak.Pointer[payload]
	for _, key := range []byte("aabc") {
		p := &payload{key}
		items = append(items, weak.Make(p))
		b.Ingest(p)
	}
	b.Drain(buffer.Budget{MaxItems: 1}, discard)

	runtime.GC()
	var alive []bool
	for _, item := range items {
		alive = append(alive, item.Value() != nil)
	}
	expect(t, "alive", alive, []bool{false, false, false, true})
	expect(t, "length", b.Len(), 1)
}

func liveBytes() int64 {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestALargeBurstGivesItsMemoryBack(t *testing.T) {
	const burst = 100_000
	before := liveBytes()
	b, err := buffer.New(buffer.Config[int, int]{
		Mode: buffer.DedupSet, Capacity: burst,
		Key: func(n int) (int, bool) { return n, true },
	})
	must(t, err)
	for n := range burst {
		b.Ingest(n)
	}
	full := liveBytes() - before
	b.Drain(buffer.Budget{}, discard)
	if empty := liveBytes() - before; empty > full/10 {
		t.Errorf("the empty buffer holds %d of the %d bytes that it held when full", empty, full)
	}
	expect(t, "outcomes afterwards", []buffer.Outcome{b.Ingest(1), b.Ingest(1)}, []buffer.Outcome{buffer.Enqueued, buffer.Deduped})
}
