package buffer_test

import (
	"fmt"
	"testing"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func TestAllLanesShareOneCapacity(t *testing.T) {
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		f := newFixture(t, config{Mode: mode, Capacity: 5})
		f.fill(4, "a", "b", "c")
		expect(t, "length", f.Len(), 5)
		expect(t, "peak", f.Metrics().PeakPending, 5)
		expect(t, "drops", len(f.drops), 7)
	})
}

func TestAPendingKeyNeedsNoRoom(t *testing.T) {
	forEach(t, policies, func(t *testing.T, policy buffer.Overflow) {
		f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 2, Overflow: policy, Lanes: highAndLow})
		expect(t, "outcome", f.ingest("low/a low/b low/a=2 high/b=2"), buffer.Replaced)
		expect(t, "pending", f.pending(), "high/b=2 low/a=2")
		expect(t, "dropped", f.dropped(), "")
	})
}

func TestEachPolicyChargesTheLowestLane(t *testing.T) {
	for _, tc := range []struct {
		policy           buffer.Overflow
		arrival          string
		outcome          buffer.Outcome
		dropped, pending string
	}{
		{buffer.DropOldest, "high/x", buffer.Enqueued, "low/b", "high/a high/x low/c"},
		{buffer.DropOldest, "low/x", buffer.Enqueued, "low/b", "high/a low/c low/x"},
		{buffer.DropNewest, "high/x", buffer.Enqueued, "low/c", "high/a high/x low/b"},
		{buffer.DropNewest, "low/x", buffer.Dropped, "low/x", "high/a low/b low/c"},
		{buffer.DropBuffer, "high/x", buffer.Enqueued, "low/b low/c", "high/a high/x"},
		{buffer.DropBuffer, "low/x", buffer.Dropped, "low/b low/c low/x", "high/a"},
		{buffer.Reject, "high/x", buffer.Rejected, "", "high/a low/b low/c"},
		{buffer.Reject, "low/x", buffer.Rejected, "", "high/a low/b low/c"},
	} {
		t.Run(fmt.Sprint(tc.policy, " for ", laneOf(tc.arrival)), func(t *testing.T) {
			forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
				f := newFixture(t, config{Mode: mode, Capacity: 3, Overflow: tc.policy, Lanes: highAndLow})
				f.ingest("high/a low/b low/c")
				expect(t, "outcome", f.ingest(tc.arrival), tc.outcome)
				expect(t, "dropped", f.dropped(), tc.dropped)
				expect(t, "pending", f.pending(), tc.pending)
			})
		})
	}
}

func TestADropNamesItsReason(t *testing.T) {
	for _, tc := range []struct {
		mode   buffer.Mode
		policy buffer.Overflow
		want   buffer.Reason
	}{
		{buffer.DedupSet, buffer.DropOldest, "evictLRU"},
		{buffer.LatestByKey, buffer.DropOldest, "evictLRU"},
		{buffer.Queue, buffer.DropOldest, "dropOldest"},
		{buffer.Queue, buffer.DropNewest, "dropNewest"},
		{buffer.DedupSet, buffer.DropBuffer, "dropBuffer"},
	} {
		t.Run(fmt.Sprintf("%s %s", tc.mode, tc.policy), func(t *testing.T) {
			f := newFixture(t, config{Mode: tc.mode, Capacity: 1, Overflow: tc.policy, Lanes: highAndLow})
			f.ingest("low/a=1 high/b")
			expect(t, "drops", f.drops, []buffer.Drop[string, string]{
				{Reason: tc.want, Item: "low/a=1", Key: "a", Lane: "low"},
			})
		})
	}
}

func TestALowArrivalCannotDisplaceHigherItems(t *testing.T) {
	f := newFixture(t, config{Capacity: 2, Lanes: highAndLow})
	expect(t, "outcome", f.ingest("high/a high/b low/c"), buffer.Dropped)
	expect(t, "pending", f.pending(), "high/a high/b")
}

func TestAHighLanePaysWhenItIsAlone(t *testing.T) {
	f := newFixture(t, config{Capacity: 2, Lanes: highAndLow})
	f.ingest("high/a high/b high/c")
	expect(t, "dropped", f.dropped(), "high/a")
}

func TestLanesThatTieForLowestPayInTurn(t *testing.T) {
	f := newFixture(t, config{Capacity: 7, Lanes: highAndLow})
	f.ingest("x/1 x/2 x/3 y/1 z/1 z/2 z/3")
	f.fill(6, "high")
	expect(t, "dropped, passing over y once it is empty", f.dropped(), "x/1 y/1 z/1 x/2 z/2 x/3")
}

func TestAKeyIsAsOldAsItsLastSighting(t *testing.T) {
	want := map[buffer.Overflow]string{
		buffer.DropOldest: "low/b",
		buffer.DropNewest: "low/a",
		buffer.DropBuffer: "low/b low/c low/a",
	}
	forEach(t, policies[:3], func(t *testing.T, policy buffer.Overflow) {
		forEach(t, keyedModes, func(t *testing.T, mode buffer.Mode) {
			f := newFixture(t, config{
				Mode: mode, Capacity: 3, Overflow: policy, Ordering: buffer.OrderingFIFO, Lanes: highAndLow,
			})
			f.ingest("low/a low/b low/c low/a high/d")
			expect(t, "dropped", f.dropped(), want[policy])
		})
	})
}

func TestARejectedItemIsCountedAndCanBeOfferedAgain(t *testing.T) {
	f := newFixture(t, config{Capacity: 1, Overflow: buffer.Reject})
	f.ingest("a fresh/b")
	expect(t, "totals", f.Metrics().Totals, buffer.Totals{Ingested: 2, Enqueued: 1, Rejected: 1})
	expect(t, "its lane exists", f.HasLane("fresh"), false)

	f.drain(1)
	expect(t, "outcome once there is room", f.ingest("fresh/b"), buffer.Enqueued)
}
