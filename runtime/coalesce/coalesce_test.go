package coalesce_test

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestTheFirstDeltaGoesAtOnceAndTheRestWhenTheWindowEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2 3")
		f.expect("0s a [1]")

		advance(window - time.Nanosecond)
		f.deltas("a", "4")
		f.expect()

		advance(time.Nanosecond)
		f.expect("100ms a [2 3 4]")
	})
}

func TestASteadyStreamGivesOneLeadingDeltaAndOneBatchAWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		for _, delta := range "12345678" {
			f.Delta("a", string(delta))
			advance(window / 4)
		}
		f.expect("0s a [1]", "100ms a [2 3 4]", "100ms a [5]", "200ms a [6 7 8]")
	})
}

func TestAWindowThatGathersNothingSendsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1")
		advance(time.Second)
		f.deltas("a", "2")
		f.expect("0s a [1]", "1s a [2]")
	})
}

func TestEachSessionHasItsOwnWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2")
		advance(30 * ms)
		f.deltas("b", "1 2")
		f.deltas("a", "3")
		advance(time.Second)
		f.expect("0s a [1]", "30ms b [1]", "100ms a [2 3]", "130ms b [2]")
	})
}

func TestAControlEventSendsTheWaitingDeltasAheadOfItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2 3")
		advance(10 * ms)
		f.Control("a", "end")
		advance(time.Second)
		f.expect("0s a [1]", "10ms a [2 3]", "10ms a !end")
	})
}

func TestControlEventsGoAtOnceAndOpenNoWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.Control("a", "busy")
		f.Control("a", "busy")
		f.deltas("a", "1")
		f.expect("0s a !busy", "0s a !busy", "0s a [1]")
	})
}

func TestAControlEventLeavesOtherSessionsWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2")
		f.Control("b", "end")
		advance(window)
		f.expect("0s a [1]", "0s b !end", "100ms a [2]")
	})
}

func TestTheTickOfAFlushedWindowDoesNotEndTheNextOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2")
		advance(60 * ms)
		f.Control("a", "end")
		f.deltas("a", "3 4")
		f.expect("0s a [1]", "60ms a [2]", "60ms a !end", "60ms a [3]")

		advance(40 * ms)
		f.deltas("a", "5")
		f.expect()

		advance(time.Second)
		f.expect("160ms a [4 5]")
	})
}

func TestAnEventAtTheInstantOfATickSendsNothingTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2")
		f.expect("0s a [1]")
		time.Sleep(window) // Unlike advance, this races with the tick.
		f.Control("a", "end")
		advance(time.Second)
		f.expect("100ms a [2]", "100ms a !end")
	})
}

func TestWithoutAWindowNoDeltaWaits(t *testing.T) {
	for _, length := range []time.Duration{0, -time.Second} {
		synctest.Test(t, func(t *testing.T) {
			f := start(t, length)
			f.deltas("a", "1 2 3")
			f.Control("a", "end")
			f.expect("0s a [1]", "0s a [2]", "0s a [3]", "0s a !end")
		})
	}
}

func TestCloseSendsWhatWaitsAndEndsRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2")
		f.deltas("b", "1 2")
		f.Close()
		f.expect("0s a [1]", "0s b [1]", "0s a [2]", "0s b [2]")
		f.expectEnd(nil)
	})
}

func TestCloseDoesNotWaitAndWhatFollowsItIsIgnored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		resume := f.stall()
		f.deltas("a", "1")
		f.Close()
		f.deltas("a", "late")
		f.Control("a", "late")
		f.Close()
		f.expectRunning()

		resume()
		f.expect("0s a [1]")
		f.expectEnd(nil)
	})
}
