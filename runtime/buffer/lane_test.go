package buffer_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func TestHigherLanesDrainFirstAndLeaveTheRestOfTheBudget(t *testing.T) {
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Mode: mode, Lanes: []buffer.Lane{{Name: "mid", Priority: 2}, {Name: "top", Priority: 9}}})
		f.ingest("a mid/b top/c mid/d top/e")
		expect(t, "first drain", f.drain(3), "top/c top/e mid/b")
		f.ingest("top/f")
		expect(t, "second drain", f.drain(3), "top/f mid/d a")
	})
}

func TestUnknownAndDefaultLanesHavePriorityOne(t *testing.T) {
	f := newFixture(t, config{Lanes: []buffer.Lane{{Name: "one", Priority: 1}, {Name: "two", Priority: 2}}})
	f.fill(3, "unknown", "", "one", "two")
	expect(t, "first drain", perLane(f.drain(3)), map[string]int{"two": 3})
	expect(t, "second drain", perLane(f.drain(3)), map[string]int{"one": 1, "unknown": 1, "": 1})
}

func TestTheDefaultLaneCanBeConfigured(t *testing.T) {
	f := newFixture(t, config{Lanes: []buffer.Lane{{Name: buffer.DefaultLane, Priority: 2}}})
	f.ingest("other/a b default/c")
	expect(t, "drained", f.drain(0), "b default/c other/a")
}

func TestLanesOfOnePriorityShareADrainByWeight(t *testing.T) {
	for _, weights := range []map[string]int{
		{"a": 1, "b": 1},
		{"a": 3, "b": 1},
		{"a": 2, "b": 5, "c": 3},
		{"a": 17, "b": 101, "c": 1},
	} {
		t.Run(fmt.Sprint(weights), func(t *testing.T) {
			var lanes []buffer.Lane
			total := 0
			for name, weight := range weights {
				lanes = append(lanes, buffer.Lane{Name: name, Weight: weight})
				total += weight
			}
			f := newFixture(t, config{Lanes: lanes})
			for name := range weights {
				f.fill(600, name)
			}
			for range 5 {
				expect(t, "shares", perLane(f.drain(total)), weights)
			}
		})
	}
}

func TestSharesHoldAcrossDrainsOfOneItem(t *testing.T) {
	f := newFixture(t, config{Lanes: []buffer.Lane{{Name: "a", Weight: 3}, {Name: "b"}}})
	f.fill(100, "a", "b")
	var got received
	for range 40 {
		got.handle(f.drain(1))
	}
	expect(t, "shares", perLane(got.String()), map[string]int{"a": 30, "b": 10})
}

func TestWeightDoesNotOutrankPriority(t *testing.T) {
	f := newFixture(t, config{Lanes: []buffer.Lane{{Name: "low", Weight: 100}, {Name: "high", Priority: 2}}})
	f.fill(5, "low", "high")
	expect(t, "shares", perLane(f.drain(5)), map[string]int{"high": 5})
}

func TestALaneSavesUpNoTurnsWhileItIsEmpty(t *testing.T) {
	f := newFixture(t, config{Lanes: []buffer.Lane{{Name: "busy", Weight: 50}, {Name: "late", Weight: 50}}})
	f.fill(200, "busy")
	f.drain(140)
	f.fill(200, "late")
	expect(t, "shares", perLane(f.drain(10)), map[string]int{"busy": 5, "late": 5})
}

func TestEqualLanesStayEqualAfterAHeavyOneRunsDry(t *testing.T) {
	for heavyItems := 1; heavyItems <= 100; heavyItems++ {
		f := newFixture(t, config{Lanes: []buffer.Lane{{Name: "heavy", Weight: 100}, {Name: "a"}, {Name: "b"}}})
		f.fill(heavyItems, "heavy")
		f.fill(20, "a", "b")
		for f.Metrics().Lanes["heavy"].Pending > 0 {
			f.drain(1)
		}
		what := fmt.Sprintf("shares after %d heavy items", heavyItems)
		expect(t, what, perLane(f.drain(10)), map[string]int{"a": 5, "b": 5})
	}
}

func TestTheLargestWeightsShareEvenly(t *testing.T) {
	f := newFixture(t, config{Lanes: []buffer.Lane{{Name: "a", Weight: math.MaxInt32}, {Name: "b", Weight: math.MaxInt32}}})
	f.fill(10, "a", "b")
	expect(t, "shares", perLane(f.drain(10)), map[string]int{"a": 5, "b": 5})
}

func withMinimum(minItems int) config {
	return config{Lanes: []buffer.Lane{{Name: "high", Priority: 2}, {Name: "low", MinItems: minItems}}}
}

func TestMinItemsKeepsABusyLaneFromStarvingALowerOne(t *testing.T) {
	f := newFixture(t, withMinimum(2))
	f.fill(100, "high", "low")
	for range 5 {
		expect(t, "shares", perLane(f.drain(10)), map[string]int{"low": 2, "high": 8})
	}
}

func TestMinItemsComesFirstAndWhatIsUnusedLapses(t *testing.T) {
	f := newFixture(t, withMinimum(2))
	f.ingest("high/1 high/2 high/3 high/4 low/1")
	expect(t, "first drain", f.drain(3), "low/1 high/1 high/2")
	f.ingest("low/2 low/3 low/4")
	expect(t, "second drain", f.drain(3), "low/2 low/3 high/3")
}

func TestClaimsThatExceedTheBudgetTakeTurnsAcrossDrains(t *testing.T) {
	f := newFixture(t, config{Lanes: []buffer.Lane{
		{Name: "a", MinItems: 5}, {Name: "b", MinItems: 5}, {Name: "c", MinItems: 5},
	}})
	f.fill(10, "a", "b", "c")
	got := []string{f.drain(2), f.drain(2), f.drain(2)}
	expect(t, "drains", got, []string{"a/a0 b/b0", "c/c0 a/a1", "b/b1 c/c1"})
}

func TestSlowClaimsDoNotStarveTheHighestLane(t *testing.T) {
	f, clock := newFixture(t, withMinimum(2)), newClock()
	f.fill(10, "high", "low")
	var got received
	for range 6 {
		f.Drain(clock.budget(10), clock.taking(time.Second, got.handle))
	}
	expect(t, "one item a drain", got.String(), "low/low0 low/low1 high/high0 low/low2 low/low3 high/high1")
}

// useUpLanes leaves the buffer empty, with no room for another lane.
func useUpLanes(f *fixture) {
	for i := range buffer.MaxLanes - f.LaneCount() {
		f.ingest(fmt.Sprintf("lane%d/k", i))
		f.drain(0)
	}
}

func TestAnItemThatNeedsALaneTooManyIsDropped(t *testing.T) {
	f := newFixture(t, config{Lanes: highAndLow})
	useUpLanes(f)

	expect(t, "outcome in a new lane", f.ingest("extra/a"), buffer.Dropped)
	expect(t, "outcome in a discovered lane", f.ingest("lane0/b"), buffer.Enqueued)
	expect(t, "outcome in a configured lane", f.ingest("high/c"), buffer.Enqueued)
	expect(t, "drops", f.drops, []buffer.Drop[string, string]{
		{Reason: buffer.ReasonTooManyLanes, Item: "extra/a", Key: "a", Lane: "extra"},
	})
	expect(t, "warnings", f.log.count(), 1)
	expect(t, "lanes", f.LaneCount(), buffer.MaxLanes)
}

func TestAnItemDroppedForItsLaneStillCountsAsASighting(t *testing.T) {
	f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 2, Lanes: highAndLow})
	useUpLanes(f)
	f.ingest("low/a=1 low/b extra/a=2 low/c")
	expect(t, "pending", f.pending(), "low/a=1 low/c")
}

func TestOnlyAnAdmittedItemCreatesALane(t *testing.T) {
	f := newFixture(t, config{})
	f.ingest("junk/=1 a")
	expect(t, "the bad item's lane exists", f.HasLane("junk"), false)
	expect(t, "the unnamed lane exists", f.HasLane(""), true)
	expect(t, "lanes", f.LaneCount(), 1)
}
