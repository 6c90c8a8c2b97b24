package buffer_test

import (
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

// rig is a scheduler of two buffers, a and b.
type rig struct {
	*buffer.Scheduler[string]
	a, b *fixture
	log  warnings
}

func newRig(t *testing.T, priorityA, priorityB int) *rig {
	t.Helper()
	r := &rig{
		a: newFixture(t, config{Name: "a", Mode: buffer.LatestByKey, Capacity: 5, Lanes: highAndLow}),
		b: newFixture(t, config{Name: "b", Mode: buffer.DedupSet, Capacity: 5, Lanes: highAndLow, Overflow: buffer.Reject}),
	}
	r.Scheduler = buffer.NewScheduler[string]("job", r.log.logger())
	must(t, r.Add(r.a.Buffer, priorityA))
	must(t, r.Add(r.b.Buffer, priorityB))
	return r
}

func (r *rig) tick(maxItems int) string {
	var got received
	r.DrainTick(buffer.Budget{MaxItems: maxItems}, got.handle)
	return got.String()
}

func TestPriorityChoosesTheBufferAndLanesChooseTheItem(t *testing.T) {
	r := newRig(t, 1, 2)
	r.a.ingest("low/a1 high/a2")
	r.b.ingest("low/b1 high/b2")
	expect(t, "first tick", r.tick(3), "high/b2 low/b1 high/a2")
	expect(t, "length", r.Len(), 1)
	expect(t, "second tick", r.tick(3), "low/a1")
}

func TestEqualBuffersTakeTurnsAcrossTicks(t *testing.T) {
	r := newRig(t, 1, 1)
	r.a.ingest("a1 a2 a3 a4")
	r.b.ingest("b1 b2")
	expect(t, "ticks", []string{r.tick(1), r.tick(1), r.tick(0)}, []string{"a1", "b1", "a2 b2 a3 a4"})
}

func TestBuffersWithDifferentKeyTypesShareAScheduler(t *testing.T) {
	r := newRig(t, 1, 1)
	byLength, err := buffer.New(buffer.Config[int, string]{
		Name: "lengths", Mode: buffer.DedupSet, Capacity: 5,
		Key: func(s string) (int, bool) { return len(s), true },
	})
	must(t, err)
	must(t, r.Add(byLength, 2))
	r.a.ingest("a1")
	byLength.Ingest("x")
	byLength.Ingest("y")
	expect(t, "tick", r.tick(0), "x a1")
}

func TestTheSharedTimeBudgetCoversAllBuffers(t *testing.T) {
	r, clock := newRig(t, 2, 1), newClock()
	r.a.ingest("a1 a1 a2 =bad")
	r.b.ingest("b1 b2 b3 =bad")
	expect(t, "stats", r.DrainTick(clock.budget(30), clock.taking(10*ms, discard)), buffer.DrainStats{
		Processed: 3, Pending: 2, Dropped: 2, Replaced: 1, Spent: 30 * ms, Timed: true,
	})
}

func TestABuffersOwnItemBudgetLeavesTheRestToOthers(t *testing.T) {
	r := newRig(t, 2, 1)
	must(t, r.SetBudget(r.a.Buffer, buffer.Budget{MaxItems: 2}))
	r.a.ingest("a1 a2 a3 a4 a5")
	r.b.ingest("b1 b2")
	expect(t, "ticks", []string{r.tick(3), r.tick(1), r.tick(0)}, []string{"a1 a2 b1", "a3", "a4 a5 b2"})
}

func TestABuffersOwnTimeBudgetCountsOnlyItsOwnItems(t *testing.T) {
	r, clock := newRig(t, 2, 1), newClock()
	must(t, r.SetBudget(r.b.Buffer, buffer.Budget{MaxMillis: new(int64(20))}))
	r.a.ingest("a1 a2 a3")
	r.b.ingest("b1 b2 b3")
	var got received
	r.DrainTick(buffer.Budget{Now: clock.read}, clock.taking(10*ms, got.handle))
	expect(t, "tick", got.String(), "a1 a2 a3 b1 b2")
	expect(t, "milliseconds spent on b", r.b.Metrics().LastDrain.SpentMillis, new(20.0))
}

func TestABadSharedBudgetStopsEveryBuffer(t *testing.T) {
	r := newRig(t, 1, 1)
	r.a.ingest("a1")
	r.b.ingest("b1")
	expect(t, "processed", r.DrainTick(newClock().budget(0), discard).Processed, 0)
	expect(t, "warnings", r.log.count(), 1)
}

func TestABadBudgetOfOneBufferStopsOnlyThatOne(t *testing.T) {
	r := newRig(t, 2, 1)
	must(t, r.SetBudget(r.a.Buffer, newClock().budget(0)))
	r.a.ingest("a1")
	r.b.ingest("b1")
	expect(t, "tick", r.tick(0), "b1")
	expect(t, "warnings", r.a.log.count(), 1)
}

func TestAClockThatFailsWhileABufferWaitsStopsThatBuffer(t *testing.T) {
	r, clock := newRig(t, 2, 1), newClock()
	must(t, r.SetBudget(r.b.Buffer, clock.budget(100)))
	r.a.ingest("a1")
	r.b.ingest("b1")
	var got received
	r.DrainTick(buffer.Budget{}, clock.taking(-time.Second, got.handle))
	expect(t, "tick", got.String(), "a1")
	expect(t, "warnings", r.b.log.count(), 1)
}

func TestATicksHandlerCanIngestAndCanEndTheTick(t *testing.T) {
	r := newRig(t, 2, 1)
	r.b.ingest("b1 b2 b3")
	var got received
	r.DrainTick(buffer.Budget{}, func(item string) bool {
		if item == "b1" {
			r.a.ingest("a1")
		}
		return got.handle(item) && item != "b2"
	})
	expect(t, "tick", got.String(), "b1 a1 b2")
}

func TestATickIsOneDrainOfEachBuffer(t *testing.T) {
	var calls received
	c := withMinimum(1)
	c.OnDrainStart = func(buffer.DrainStart) { calls.handle("start") }
	c.OnDrainEnd = func(buffer.DrainStats) { calls.handle("end") }
	f, s := newFixture(t, c), buffer.NewScheduler[string]("job", nil)
	must(t, s.Add(f.Buffer, 1))
	f.ingest("high/1 high/2 high/3 high/4 low/1 low/2")
	for range 2 {
		s.DrainTick(buffer.Budget{MaxItems: 3}, calls.handle)
	}
	expect(t, "calls", calls.String(), "start low/1 high/1 high/2 end start low/2 high/3 high/4 end")
}

func TestAReplacementInheritsThePriorityAndTheBudget(t *testing.T) {
	r, next := newRig(t, 1, 2), newFixture(t, config{Name: "b"})
	must(t, r.SetBudget(r.b.Buffer, buffer.Budget{MaxItems: 1}))
	r.a.ingest("a1")
	r.b.ingest("old")
	next.ingest("n1 n2")

	must(t, r.Replace(r.b.Buffer, next.Buffer))
	expect(t, "tick", r.tick(0), "n1 a1")
	expect(t, "left in the old buffer", r.b.pending(), "old")
}

func TestAReplacementDoesNotJumpTheTurn(t *testing.T) {
	r, next := newRig(t, 1, 1), newFixture(t, config{Name: "a"})
	r.a.ingest("a1")
	r.b.ingest("b1")
	next.ingest("n1")
	r.tick(1)
	must(t, r.Replace(r.a.Buffer, next.Buffer))
	expect(t, "tick", r.tick(0), "b1 n1")
}

func TestTheSchedulerRefusesStrangersAndRepeatedNames(t *testing.T) {
	r, stranger := newRig(t, 1, 1), newFixture(t, config{Name: "a"}).Buffer
	expectError(t, r.Add(stranger, 1), `already has a buffer named "a"`)
	expectError(t, r.Replace(r.b.Buffer, stranger), `already has a buffer named "a"`)
	expectError(t, r.Replace(stranger, r.b.Buffer), "was not added")
	expectError(t, r.SetBudget(stranger, buffer.Budget{}), "was not added")
}

func TestBuffersChangeOnlyBetweenTicks(t *testing.T) {
	r, other := newRig(t, 1, 1), newFixture(t, config{Name: "c"}).Buffer
	r.a.ingest("a1")
	var added, replaced error
	r.DrainTick(buffer.Budget{}, func(string) bool {
		added, replaced = r.Add(other, 1), r.Replace(r.b.Buffer, other)
		return true
	})
	expectError(t, added, "a tick is running")
	expectError(t, replaced, "a tick is running")
	must(t, r.Add(other, 1))
}

func usedRig(t *testing.T) *rig {
	t.Helper()
	r := newRig(t, 2, 1)
	r.a.ingest("1 1 2 3 4 5 6 =bad")
	r.b.ingest("1 1 1 2 3 4 5 6 =bad")
	r.tick(2)
	r.tick(4)
	return r
}

func TestSchedulerMetricsSumItsBuffers(t *testing.T) {
	r := usedRig(t)
	m := r.Metrics()
	expect(t, "buffers", m.Buffers, map[string]buffer.Metrics{"a": r.a.Metrics(), "b": r.b.Metrics()})

	clear(m.Buffers)
	expectJSON(t, m, `{
		"name": "job", "pending": 4, "peakPending": 10,
		"ingestedTotal": 17, "enqueuedTotal": 11, "dedupedTotal": 2, "replacedTotal": 1, "rejectedTotal": 1,
		"droppedTotal": 3, "drainedTotal": 6, "drainCallsTotal": 2,
		"droppedByReason": {"badKey": 2, "evictLRU": 1},
		"lastDrain": {"processed": 4, "pendingAfter": 4, "dropped": 0, "replaced": 0},
		"avgPending": 6, "emaPending": 7.6, "buffers": {}
	}`)
}

func TestResettingTheSchedulerResetsItsBuffers(t *testing.T) {
	r := usedRig(t)
	r.ResetMetrics()
	m := r.Metrics()
	expect(t, "totals of a", m.Buffers["a"].Totals, buffer.Totals{})
	expect(t, "totals of b", m.Buffers["b"].Totals, buffer.Totals{})
	clear(m.Buffers)
	expect(t, "metrics", m, buffer.SchedulerMetrics{Name: "job", Pending: 4, PeakPending: 4})
	expect(t, "next tick", r.tick(0), "2 3 4 5")
}
