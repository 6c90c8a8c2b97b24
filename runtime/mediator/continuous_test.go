package mediator_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/classify"
	"github.com/sluice-operator/sluice/runtime/mediator"
)

func TestAContinuousRunScansAtEachInterval(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.parts.Interval = time.Minute
		r.docs.put("a", "one", "two")
		r.docs.put("b", "three")
		p := r.start()
		time.Sleep(time.Second)
		equal(t, []any{true, mediator.PhaseRunning, false}, []any{p.Status().CaughtUp, p.Status().Phase, p.Status().Working})
		three := chunk.Hash(sha256.Sum256([]byte(r.rows()[2].Content)))
		r.meter.takeBill()

		r.docs.put("a", "one")
		r.docs.remove("b")
		time.Sleep(time.Minute)
		equal(t, "a:one", r.index())
		// Text that left in one scan still has its vector in the next, and no longer after that.
		r.docs.put("c", "two")
		time.Sleep(time.Minute)
		equal(t, []any{"a:one c:two", 0}, []any{r.index(), len(r.meter.takeBill())})
		held, err := r.store.Holds(t.Context(), []chunk.Hash{three})
		must(t, err)
		equal(t, []bool{false}, held)

		r.docs.put("d", "four")
		p.Rescan()
		time.Sleep(time.Second)
		equal(t, "a:one c:two d:four", r.index())
		r.stop(p)
	})
}

func TestAContinuousRunOutlastsASourceThatFails(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.docs.put("a", "one")
		r.docs.put("b", "two")
		r.run()
		r.parts.Interval = time.Hour
		began := time.Now()
		r.docs.afterItem = func(string) error {
			if time.Since(began) < time.Minute {
				return errors.New("the server is down")
			}
			return nil
		}
		p := r.start()
		time.Sleep(time.Second)
		contains(t, p.Status().LastError, `source "docs"`, "the server is down")
		equal(t, []any{false, "a:one b:two"}, []any{p.Status().CaughtUp, r.index()})
		time.Sleep(time.Minute)
		equal(t, []any{true, ""}, []any{p.Status().CaughtUp, p.Status().LastError})
		r.stop(p)
	})
}

// watched is a shelf that tells of its changes.
type watched struct {
	*shelf
	changes chan struct{}
}

func (w watched) Watch(ctx context.Context, changed func()) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-w.changes:
			changed()
		}
	}
}

func TestAWatchedSourceIsFollowedAtOnce(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		docs := watched{r.docs, make(chan struct{})}
		r.parts.Interval, r.parts.Sources[0].Source = time.Hour, docs
		r.meter.before = takeASecond
		docs.put("a", "one")
		p := r.start()
		time.Sleep(time.Minute)

		docs.put("a", "two")
		docs.put("brief", "three")
		docs.changes <- struct{}{}
		time.Sleep(500 * time.Millisecond) // Both are under way when they change again.
		docs.put("a", "four")
		docs.remove("brief")
		docs.changes <- struct{}{}
		time.Sleep(2 * time.Second)
		equal(t, "a:four", r.index())
		r.stop(p)
	})
}

func TestAScanWaitsForRoomUnderAnyPolicy(t *testing.T) {
	for _, key := range []string{"", "'same'", "item.metadata.missing"} {
		for _, overflow := range []buffer.Overflow{buffer.DropOldest, buffer.DropBuffer, buffer.Reject} {
			scenario(t, func(t *testing.T, r *rig) {
				r.fill(50)
				r.parts.Sources[0].Buffer = "b"
				p := r.start(r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 2, Overflow: overflow, Classifier: classifier(t, key)}))
				equal(t, 50, int(r.finish(p, mediator.PhaseCompleted).Counters.DocsIndexed))
				flow := p.Flows()[0]
				equal(t, []any{true, mediator.LaneFlow{Drained: 50}}, []any{flow.Peak <= 2, flow.Lanes["default"]})
			})
		}
	}
}

func TestARunWaitsForAPolicyAndSaysSo(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(1)
		r.parts.Sources[0].Buffer = "b"
		p := r.start()
		time.Sleep(time.Minute)
		contains(t, p.Status().Waiting, `buffer "b"`)
		contains(t, p.SetPolicy("b", mediator.Policy{Mode: buffer.Queue}).Error(), "capacity")
		r.under(mediator.Policy{Mode: buffer.Queue, Capacity: 1})(p.Mediator)
		r.finish(p, mediator.PhaseCompleted)
	})
}

// read records the documents in the order of their batches.
func read(ids *[]string) func(*mediator.Mediator) {
	return func(m *mediator.Mediator) {
		m.Events.BatchRead.Subscribe(func(_ context.Context, e mediator.BatchRead) {
			for _, doc := range e.Documents {
				*ids = append(*ids, doc.ID)
			}
		})
	}
}

func TestBudgetsPaceARun(t *testing.T) {
	for name, c := range map[string]struct {
		job, own buffer.Budget
		want     int
	}{
		"the job's items, over several batches": {job: buffer.Budget{MaxItems: 150}, want: 300},
		"the buffer's items":                    {own: buffer.Budget{MaxItems: 7}, want: 14},
		"the stricter of the two":               {job: buffer.Budget{MaxItems: 3}, own: buffer.Budget{MaxItems: 7}, want: 6},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, func(t *testing.T, r *rig) {
				r.fill(1000)
				r.parts.Tick, r.parts.Budget, r.parts.Sources[0].Buffer = time.Second, c.job, "b"
				p := r.start(r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 5000, Budget: c.own}))
				time.Sleep(500 * time.Millisecond) // The first drain races with the scan.
				r.docs.takeOpened()
				time.Sleep(2 * time.Second)
				equal(t, c.want, len(r.docs.takeOpened()))
				r.stop(p)
			})
		})
	}
}

func TestATimeBudgetEndsADrain(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(1000)
		r.parts.Tick, r.parts.Budget = time.Minute, buffer.Budget{MaxMillis: new(int64(50))}
		r.docs.beforeOpen = func(string) error {
			time.Sleep(time.Second)
			return nil
		}
		p := r.start()
		time.Sleep(30 * time.Second)
		if read := len(r.docs.takeOpened()); read < 1 || read > 65 {
			t.Errorf("%d documents were read, where only those begun in the first instant fit", read)
		}
		r.stop(p)
	})
}

func TestPrioritiesOrderSourcesAndThenLanes(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		r.parts.Sources = append(r.parts.Sources, mediator.Source{Name: "first", Push: true, Priority: 2, MaxDocumentSize: 100})
		var order []string
		p := r.start(paused, read(&order), r.under(mediator.Policy{
			Mode: buffer.Queue, Capacity: 9, Lanes: urgentLane, Classifier: classifier(t, "", classify.Rule{Lane: "urgent", When: "item.size > 3"}),
		}))
		r.push(p, "a=one", "b=three", "c=two@urgent")
		_, err := p.Push(t.Context(), "first", events("d=four"))
		must(t, err)
		settle(p)
		r.stop(p)
		equal(t, words("d b c a"), order)
	})
}

func TestAWatcherSeesTheLastCountsFirstAndSlowsNothing(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(200)
		r.meter.before = takeASecond
		began := time.Now()
		p := r.start()
		synctest.Wait()
		var quick, slow []mediator.Update
		var watching sync.WaitGroup
		watch := func(updates *[]mediator.Update, delay time.Duration) {
			watching.Go(func() {
				if err := p.Watch(t.Context(), 5*time.Second, func(_ context.Context, u mediator.Update) error {
					*updates = append(*updates, u)
					time.Sleep(delay)
					return nil
				}); err != nil {
					t.Error(err)
				}
			})
		}
		watch(&quick, 0)
		watch(&slow, time.Hour)
		final := r.finish(p, mediator.PhaseCompleted)
		equal(t, 25*time.Second, time.Since(began))
		watching.Wait()

		for _, updates := range [][]mediator.Update{quick, slow} {
			last := len(updates) - 1
			equal(t, []any{mediator.PhaseRunning, mediator.PhaseCompleted}, []any{updates[0].Status.Phase, updates[last].Status.Phase})
			equal(t, mediator.Update{Counters: final.Counters}, updates[last-1])
			equal(t, true, slices.IsSortedFunc(updates, func(a, b mediator.Update) int { return int(a.Counters.DocsIndexed - b.Counters.DocsIndexed) }))
		}
		equal(t, []any{true, 3}, []any{len(quick) > 5 && len(quick) < 15, len(slow)})
	})
}

func TestASaveDoesNotRetryEveryFailedDocument(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		docs := watched{r.docs, make(chan struct{})}
		r.parts.Interval, r.parts.Sources[0].Source, r.meter.refuse = time.Hour, docs, "poison"
		docs.put("bad", "poison")
		p := r.start()
		for range 5 {
			time.Sleep(time.Minute)
			docs.changes <- struct{}{}
		}
		r.stop(p)
		equal(t, words("bad bad"), docs.takeOpened())
	})
}

func TestASourceThatStaysDownDoesNotStopTheSweeps(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.parts.Interval = time.Minute
		down := newShelf()
		down.put("z", "three")
		down.afterItem = func(string) error { return errors.New("the server is down") }
		r.parts.Sources = append(r.parts.Sources, mediator.Source{Name: "down", Source: down})
		r.docs.put("a", "one")
		p := r.start()
		time.Sleep(time.Minute)
		old := sha256.Sum256([]byte(r.rows()[0].Content))
		r.docs.put("a", "two")
		time.Sleep(3 * time.Hour)
		held, err := r.store.Holds(t.Context(), []chunk.Hash{old})
		equal(t, []any{[]bool{false}, nil, false}, []any{held, err, r.stop(p).CaughtUp})
	})
}
