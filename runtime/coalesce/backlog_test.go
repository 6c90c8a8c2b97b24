package coalesce_test

import (
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/sluice-operator/sluice/runtime/coalesce"
)

func TestProducersNeverWaitForAStuckConsumer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const sessions, deltas = 8, 500
		f := start(t, 0)
		resume := f.stall()

		// A producer that waited would deadlock the bubble, which fails the test.
		var producers sync.WaitGroup
		for s := range sessions {
			producers.Go(func() {
				for n := range deltas {
					f.Delta(strconv.Itoa(s), strconv.Itoa(n))
				}
			})
		}
		producers.Wait()
		f.expect()

		resume()
		got, next := f.take(), map[string]int{}
		for _, line := range got {
			session := strings.Fields(line)[1]
			if want := "0s " + session + " [" + strconv.Itoa(next[session]) + "]"; line != want {
				t.Fatalf("got %q, want %q", line, want)
			}
			next[session]++
		}
		if len(got) != sessions*deltas {
			t.Errorf("got %d deltas, want %d", len(got), sessions*deltas)
		}
	})
}

func TestWindowsEndOnTimeBehindAStuckConsumer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		resume := f.stall()
		f.deltas("a", "1 2 3")
		advance(window)
		f.deltas("a", "4 5")
		advance(window)
		resume()
		f.expect("200ms a [1]", "200ms a [2 3]", "200ms a [4]", "200ms a [5]")
	})
}

func TestMergeFoldsABatchIntoOneDelta(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window, concatenate)
		f.deltas("a", "1 2 3 4")
		advance(window)
		f.expect("0s a [1]", "100ms a [234]")
	})
}

func TestMergeKeepsOneWaitingMessageASession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window, concatenate)
		resume := f.stall()
		for _, deltas := range []string{"1 2", "3 4", "5 6"} {
			f.deltas("a", deltas)
			f.deltas("b", deltas)
			advance(window)
		}
		resume()
		f.expect("300ms a [123456]", "300ms b [123456]")
	})
}

func TestMergeNeverCarriesADeltaPastAControlEvent(t *testing.T) {
	for _, session := range []string{"a", "b"} {
		synctest.Test(t, func(t *testing.T) {
			f := start(t, 0, concatenate)
			resume := f.stall()
			f.deltas("a", "1 2")
			f.Control(session, "end")
			f.deltas("a", "3 4")
			resume()
			f.expect("0s a [12]", "0s "+session+" !end", "0s a [34]")
		})
	}
}

func TestOneControlEventTooManyEndsRunWithErrBacklog(t *testing.T) {
	for name, tc := range map[string]struct {
		opts  []coalesce.Option[string]
		limit int
	}{
		"by default":  {nil, coalesce.DefaultMaxControls},
		"as set":      {[]coalesce.Option[string]{coalesce.MaxControls[string](3)}, 3},
		"set too low": {[]coalesce.Option[string]{coalesce.MaxControls[string](0)}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := start(t, window, tc.opts...)
				f.stall()
				for range tc.limit {
					f.Control("a", "step")
				}
				f.expectRunning()

				f.Control("a", "step")
				f.expectEnd(coalesce.ErrBacklog)
				f.expect()
			})
		})
	}
}

func TestDeliveredControlEventsDoNotCountAsBacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window, coalesce.MaxControls[string](1))
		for range 5 {
			f.Control("a", "step")
			synctest.Wait()
		}
		f.expect(slices.Repeat([]string{"0s a !step"}, 5)...)
		f.expectRunning()
	})
}
