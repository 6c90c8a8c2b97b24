package buffer_test

import (
	"testing"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func TestTheDrainHooksEncloseTheItems(t *testing.T) {
	var calls []any
	f := newFixture(t, config{
		Mode:         buffer.LatestByKey,
		OnDrainStart: func(s buffer.DrainStart) { calls = append(calls, s) },
		OnDrainEnd:   func(s buffer.DrainStats) { calls = append(calls, s) },
	})
	f.ingest("a a b c =bad")
	clock := newClock()
	start, budget := clock.now, clock.budget(50)
	budget.MaxItems = 2

	stats := f.Drain(budget, clock.taking(3*ms, func(item string) bool {
		calls = append(calls, item)
		return true
	}))

	expect(t, "stats", stats, buffer.DrainStats{Processed: 2, Pending: 1, Dropped: 1, Replaced: 1, Spent: 6 * ms, Timed: true})
	expect(t, "calls", calls, []any{buffer.DrainStart{Now: start, MaxItems: 2, MaxMillis: new(int64(50))}, "a", "b", stats})
}

func TestTheDrainHooksRunEvenIfNothingIsDrained(t *testing.T) {
	var calls []any
	f := newFixture(t, config{
		OnDrainStart: func(s buffer.DrainStart) { calls = append(calls, s) },
		OnDrainEnd:   func(s buffer.DrainStats) { calls = append(calls, s) },
	})
	f.drain(0)
	f.ingest("a")
	f.drain(-1)
	expect(t, "calls", calls, []any{
		buffer.DrainStart{}, buffer.DrainStats{},
		buffer.DrainStart{MaxItems: -1}, buffer.DrainStats{Pending: 1},
	})
}

func TestOnlyLatestByKeyReportsReplacements(t *testing.T) {
	want := map[buffer.Mode][]buffer.Replacement[string, string]{
		buffer.LatestByKey: {
			{Old: "a=1", New: "a=2", Key: "a", Lane: buffer.DefaultLane},
			{Old: "a=2", New: "high/a=3", Key: "a", Lane: "high"},
		},
	}
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		var got []buffer.Replacement[string, string]
		f := newFixture(t, config{Mode: mode, OnReplace: func(r buffer.Replacement[string, string]) { got = append(got, r) }})
		f.ingest("a=1 a=2 high/a=3")
		expect(t, "replacements", got, want[mode])
		expect(t, "dropped", f.dropped(), "")
	})
}

func TestHooksSeeTheChangeTheyReport(t *testing.T) {
	var f *fixture
	var seen []string
	f = newFixture(t, config{
		Mode: buffer.LatestByKey, Capacity: 2,
		OnReplace:  func(buffer.Replacement[string, string]) { seen = append(seen, f.pending()) },
		OnDrop:     func(buffer.Drop[string, string]) { seen = append(seen, f.pending()) },
		OnDrainEnd: func(buffer.DrainStats) { seen = append(seen, f.pending()) },
	})
	f.ingest("a=1 a=2 b c")
	f.drain(1)
	expect(t, "pending at each hook", seen, []string{"a=2", "b c", "c"})
}

func TestOverflowLogsNothing(t *testing.T) {
	forEach(t, policies, func(t *testing.T, policy buffer.Overflow) {
		f := newFixture(t, config{Mode: buffer.LatestByKey, Capacity: 1, Overflow: policy})
		f.ingest("a a b c")
		expect(t, "log", f.log.String(), "")
	})
}
