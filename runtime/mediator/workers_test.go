package mediator_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
)

// SQLite stands in for Postgres here, as the fake clock needs. The model's test runs workers on Postgres.

// runAll starts a new run of some workers, and returns their errors.
func (r *rig) runAll(workers int) (faults string) {
	r.runs, r.workers = r.runs+1, workers
	for _, p := range r.startAll() {
		status, err := p.wait()
		must(r.t, err)
		faults += status.LastError
	}
	return faults
}

func TestEmptyAndAllFailedAreJudgedOnTheWholeSource(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(12)
		equal(t, "", r.runAll(4))
		for i := 1; i < 12; i++ { // Three workers are left with nothing, and prune all that they had.
			r.docs.remove(fmt.Sprintf("%04d", i))
		}
		equal(t, []string{"", "0000:text0"}, []string{r.runAll(4), r.index()})

		r.meter.refuse = "bad"
		for i := range 12 {
			r.docs.put(fmt.Sprint(i), fmt.Sprint("bad", i))
		}
		equal(t, "", r.runAll(4))
		r.docs.put("0000", "bad")
		equal(t, 1, strings.Count(r.runAll(4), "every document failed"))

		r.parts.Sources[0].Source = source.Memory{}
		equal(t, []any{4, "0000:text0"}, []any{strings.Count(r.runAll(4), "lists no documents"), r.index()})
	})
}

func TestChangingTheWorkersInMidRunEmbedsNothingCommittedAgain(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(100)
		r.meter.before, r.workers = takeASecond, 2
		all := r.startAll()
		time.Sleep(2500 * time.Millisecond)
		for _, p := range all {
			p.interrupt()
			_, _ = p.wait()
		}
		committed := len(r.rows())
		r.meter.takeBill()
		equal(t, "", r.runAll(3))
		equal(t, []int{32, 100 - 32, 100}, []int{committed, len(r.meter.takeBill()), len(r.rows())})
	})
}

func TestAnyWorkerTakesAPushForItsOwner(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		r.workers = 3
		all := r.startAll(paused, r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 2, Overflow: buffer.Reject}))
		var want []string
		for i := range 26 {
			id := string(rune('a' + i))
			if _, err := all[0].Push(t.Context(), "events", events(id+"=old"+id)); !errors.Is(err, mediator.ErrFull) {
				must(t, err)
				r.push(all[i%3], id+"=new"+id)
				want = append(want, id+":new"+id)
			}
		}
		if _, err := all[0].Push(t.Context(), "events", events(words("1 2 3 4 5 6 7")...)); !errors.Is(err, mediator.ErrNeverFits) {
			t.Errorf("got %v", err)
		}
		for _, p := range all {
			settle(p)
		}
		equal(t, []any{6, want}, []any{len(r.meter.takeBill()), words(r.index())})
		for _, p := range all {
			equal(t, 2, int(r.stop(p).Counters.DocsSeen))
		}
	})
}

func TestADeletionThatItsOwnerNeverSawIsNotLostToADrop(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		r.workers = 2
		all := r.startAll(r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 1}))
		ids := words("a b c d e f g h")
		for _, id := range ids {
			r.push(all[0], id+"=old")
			time.Sleep(time.Second)
		}
		all[0].SetPaused(true)
		all[1].SetPaused(true)
		for _, id := range ids {
			r.push(all[0], id)
			r.push(all[0], id+"=new")
		}
		for _, p := range all {
			settle(p)
			r.stop(p)
		}
		equal(t, strings.Join(ids, ":new ")+":new", r.index())
	})
}
