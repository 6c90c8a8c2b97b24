package buffer_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

const ms = time.Millisecond

func TestADrainStopsAtWhicheverLimitComesFirst(t *testing.T) {
	for _, tc := range []struct {
		name      string
		maxItems  int
		maxMillis *int64
		each      time.Duration
		want      int
	}{
		{"no limit", 0, nil, ms, 10},
		{"items", 3, nil, ms, 3},
		{"more items than are pending", 11, nil, ms, 10},
		{"time, reached exactly", 0, new(int64(12)), 4 * ms, 3},
		{"time, passed during an item", 0, new(int64(10)), 4 * ms, 3},
		{"time, in fractions of a millisecond", 0, new(int64(1)), ms / 4, 4},
		{"an item longer than the whole budget", 0, new(int64(1)), time.Hour, 1},
		{"items before time", 2, new(int64(100)), ms, 2},
		{"time before items", 9, new(int64(2)), ms, 2},
		{"a clock that stands still", 0, new(int64(1)), 0, 10},
	} {
		t.Run(tc.name, func(t *testing.T) {
			f, clock := newFixture(t, config{}), newClock()
			f.fill(10, "a")
			budget := buffer.Budget{MaxItems: tc.maxItems, MaxMillis: tc.maxMillis, Now: clock.read}
			expect(t, "stats", f.Drain(budget, clock.taking(tc.each, discard)), buffer.DrainStats{
				Processed: tc.want, Pending: 10 - tc.want, Spent: time.Duration(tc.want) * tc.each, Timed: true,
			})
			expect(t, "log", f.log.String(), "")
		})
	}
}

func TestMaxMillisIsIgnoredWithoutAClock(t *testing.T) {
	forEach(t, []int64{-1, 0, 1}, func(t *testing.T, maxMillis int64) {
		f := newFixture(t, config{})
		f.ingest("a b c")
		stats := f.Drain(buffer.Budget{MaxItems: 2, MaxMillis: &maxMillis}, discard)
		expect(t, "stats", stats, buffer.DrainStats{Processed: 2, Pending: 1})
		expect(t, "log", f.log.String(), "")
	})
}

func TestABadBudgetOrClockDrainsNothingAndWarnsOnce(t *testing.T) {
	noTime := func() time.Time { return time.Time{} }
	reversed := newClock()
	backwards := func() time.Time {
		reversed.now = reversed.now.Add(-ms)
		return reversed.now
	}
	for _, tc := range []struct {
		name   string
		budget buffer.Budget
		cause  string
	}{
		{"negative maxItems", buffer.Budget{MaxItems: -1}, "maxItems is negative"},
		{"zero maxMillis", newClock().budget(0), "maxMillis is not positive"},
		{"negative maxMillis", newClock().budget(-5), "maxMillis is not positive"},
		{"no time", buffer.Budget{MaxMillis: new(int64(5)), Now: noTime}, "gave no time"},
		{"backwards", buffer.Budget{MaxMillis: new(int64(5)), Now: backwards}, "went backwards"},
		{"two faults", buffer.Budget{MaxMillis: new(int64(0)), Now: noTime}, "maxMillis is not positive"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			f := newFixture(t, config{Name: "edits"})
			f.ingest("a b")
			expect(t, "processed", f.Drain(tc.budget, discard).Processed, 0)
			if log := f.log.String(); f.log.count() != 1 || !strings.Contains(log, tc.cause) || !strings.Contains(log, "edits") {
				t.Errorf("want one warning that names the buffer and says %q, got:\n%s", tc.cause, log)
			}
			expect(t, "the next drain", f.drain(0), "a b")
		})
	}
}

func TestAClockThatGoesBackDuringADrainStopsIt(t *testing.T) {
	f, clock := newFixture(t, config{}), newClock()
	f.ingest("a b c")
	// The clock stays ahead of where it started, so only its steps show the fault.
	steps := map[string]time.Duration{"a": 5 * ms, "b": -ms}
	stats := f.Drain(clock.budget(100), func(item string) bool {
		clock.now = clock.now.Add(steps[item])
		return true
	})
	expect(t, "stats", stats, buffer.DrainStats{Processed: 2, Pending: 1})
	expect(t, "warnings", f.log.count(), 1)
}

func TestABadClockThatLimitsNothingOnlyLosesTheTiming(t *testing.T) {
	f, clock := newFixture(t, config{}), newClock()
	f.ingest("a b c")
	stats := f.Drain(buffer.Budget{Now: clock.read}, clock.taking(-ms, discard))
	expect(t, "stats", stats, buffer.DrainStats{Processed: 3})
}
