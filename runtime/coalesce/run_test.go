package coalesce_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/coalesce"
)

var errGone = errors.New("the consumer has gone")

// expectInert sends deltas that a coalescer still at work would keep, and merge.
func expectInert(t *testing.T, c *coalescer, merges *int) {
	t.Helper()
	for range 3 {
		c.Delta("a", "late")
	}
	c.Control("a", "late")
	c.Close()
	if *merges > 0 {
		t.Error("deltas are still gathered after Run has ended")
	}
}

func countMerges(merges *int) coalesce.Option[string] {
	return coalesce.Merge(func(_, newer string) string {
		*merges++
		return newer
	})
}

func TestAFailedDeliveryEndsTheOwner(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls, merges int
		c := coalesce.New(window, func(context.Context, message) error {
			calls++
			return errGone
		}, countMerges(&merges))

		owner, ctx := errgroup.WithContext(t.Context())
		owner.Go(func() error { return c.Run(ctx) })
		owner.Go(func() error {
			c.Delta("a", "1")
			c.Control("a", "end")
			<-ctx.Done()
			return nil
		})
		if err := owner.Wait(); !errors.Is(err, errGone) || calls != 1 {
			t.Errorf("the owner ended with %v after %d deliveries, want %v after one", err, calls, errGone)
		}
		expectInert(t, c, &merges)
	})
}

func TestAPanicInDeliveryReachesTheOwnerAndStopsTheGathering(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var merges int
		c := coalesce.New(window, func(context.Context, message) error { panic("broken") }, countMerges(&merges))
		c.Delta("a", "1")
		defer func() {
			if got := recover(); got != "broken" {
				t.Errorf("recovered %v, want the consumer's panic", got)
			}
			expectInert(t, c, &merges)
		}()
		t.Errorf("Run returned %v, want a panic", c.Run(t.Context()))
	})
}

func TestCancellingEndsRunWithTheCauseAndDiscardsWhatWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.deltas("a", "1 2")
		f.expect("0s a [1]")
		f.cancel(errGone)
		f.expectEnd(errGone)
		advance(window)
		f.expect()
	})
}

func TestCancellingInterruptsADelivery(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		f.stall()
		f.cancel(nil)
		f.expectEnd(context.Canceled)
	})
}

func TestWhatComesBeforeRunIsKeptForIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got []string
		c := coalesce.New(window, func(_ context.Context, m message) error {
			got = append(got, m.Deltas...)
			return nil
		})
		c.Delta("a", "1")
		c.Delta("a", "2")
		c.Close()
		if err := c.Run(t.Context()); err != nil || strings.Join(got, " ") != "1 2" {
			t.Errorf("Run delivered %v and returned %v, want [1 2] and nil", got, err)
		}
	})
}

func TestABacklogFromBeforeRunEndsItAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := coalesce.New(window, func(context.Context, message) error { return errGone }, coalesce.MaxControls[string](1))
		c.Control("a", "1")
		c.Control("a", "2")
		if err := c.Run(t.Context()); !errors.Is(err, coalesce.ErrBacklog) {
			t.Errorf("Run returned %v, want %v", err, coalesce.ErrBacklog)
		}
	})
}

func TestASecondRunIsRefusedAndLeavesTheFirstAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, window)
		if err := f.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "run already") {
			t.Errorf("the second Run returned %v, want a refusal", err)
		}
		f.deltas("a", "1")
		f.expect("0s a [1]")
	})
}

func TestTheConsumerMayCallTheCoalescer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *coalescer
		var answer string
		c = coalesce.New(window, func(_ context.Context, m message) error {
			if m.Control == nil {
				c.Control(m.Session, "seen "+m.Deltas[0])
				c.Close()
			} else {
				answer = *m.Control
			}
			return nil
		})
		c.Delta("a", "1")
		if err := c.Run(t.Context()); err != nil || answer != "seen 1" {
			t.Errorf("Run delivered %q and returned %v, want its own event and nil", answer, err)
		}
	})
}
