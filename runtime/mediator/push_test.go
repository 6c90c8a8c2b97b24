package mediator_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/classify"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
)

var urgentLane = []buffer.Lane{{Name: "urgent", Priority: 3}}

// pushing turns the rig's job into a continuous one, whose only source takes pushes.
func (r *rig) pushing() {
	r.parts.Interval = time.Hour
	r.parts.Sources = []mediator.Source{{Name: "events", Push: true, Prune: true, Buffer: "b", MaxDocumentSize: 1 << 20}}
}

// under prepares a process to start with a policy.
func (r *rig) under(policy mediator.Policy) func(*mediator.Mediator) {
	return func(m *mediator.Mediator) { must(r.t, m.SetPolicy("b", policy)) }
}

func paused(m *mediator.Mediator) { m.SetPaused(true) }

// events reads "id=text", "id=text@lane", and "id" for a deletion.
func events(specs ...string) []index.Event {
	var all []index.Event
	for _, spec := range specs {
		spec, lane, _ := strings.Cut(spec, "@")
		id, text, put := strings.Cut(spec, "=")
		all = append(all, index.Event{Item: source.Item{ID: id, Lane: lane, Deleted: !put, Size: int64(len(text))}, Text: text})
	}
	return all
}

func (r *rig) push(p process, specs ...string) {
	r.t.Helper()
	_, err := p.Push(r.t.Context(), "events", events(specs...))
	must(r.t, err)
}

// settle lets a process do all that it has to.
func settle(p process) {
	p.SetPaused(false)
	time.Sleep(10 * time.Minute)
}

func (r *rig) stop(p process) mediator.Status {
	r.t.Helper()
	p.Cancel()
	return r.finish(p, mediator.PhaseCanceled)
}

func (r *rig) failures() (ids []string, reasons string) {
	r.t.Helper()
	failures, err := r.store.Failures(r.t.Context(), index.Owner{})
	must(r.t, err)
	for _, f := range failures {
		ids, reasons = append(ids, f.Document), reasons+f.Reason+"\n"
	}
	return ids, reasons
}

func classifier(t fataler, key string, rules ...classify.Rule) classify.Classifier {
	c, err := classify.Compile(key, rules)
	must(t, err)
	return c
}

func TestManyVersionsPushedToAPausedJobCostOneEmbedding(t *testing.T) {
	for _, mode := range []buffer.Mode{buffer.LatestByKey, buffer.DedupSet, buffer.Queue} {
		scenario(t, func(t *testing.T, r *rig) {
			r.pushing()
			p := r.start(paused, r.under(mediator.Policy{Mode: mode, Capacity: 500}))
			for i := range 200 {
				r.push(p, fmt.Sprint("a=v", i))
			}
			time.Sleep(time.Minute)
			equal(t, "", r.index())
			settle(p)
			equal(t, words("v199"), r.meter.takeBill())
			equal(t, mediator.Counters{DocsSeen: 1, DocsIndexed: 1, ChunksSeen: 1, ChunksProcessed: 1, TokensEmbedded: 1}, r.stop(p).Counters)
		})
	}
}

func TestOverflowSparesTheUrgentAndRecordsTheRest(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		policy := r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 3, Lanes: urgentLane})
		p := r.start(paused, policy)
		r.push(p, "u=one@urgent", "a=two", "b=three", "c=four", "d=five")
		equal(t, []mediator.Flow{{Source: "events", Buffer: "b", Ingested: 5, Peak: 3, Lanes: map[string]mediator.LaneFlow{
			"urgent": {Pending: 1}, "default": {Pending: 2, Dropped: 2},
		}}}, p.Flows())
		settle(p)
		equal(t, "c:four d:five u:one", r.index())
		ids, reasons := r.failures()
		equal(t, words("a b"), ids)
		contains(t, reasons, "dropped: the buffer was full (evictLRU)")

		// A restart neither forgets the drops nor undoes them. A push mends one, and a new run the rest.
		p.interrupt()
		_, _ = p.wait()
		p = r.resume(policy)
		r.push(p, "a=six")
		settle(p)
		equal(t, []any{"a:six c:four d:five u:one", int64(2)}, []any{r.index(), r.stop(p).Counters.DocsDropped})
		p = r.start(policy)
		settle(p)
		ids, _ = r.failures()
		equal(t, []any{"a:six b:three c:four d:five u:one", 0, int64(0)}, []any{r.index(), len(ids), r.stop(p).Counters.DocsDropped})
	})
}

func TestADeletionIsNeverDropped(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		p := r.start(r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 2}))
		r.push(p, "a=one", "b=two")
		settle(p)
		p.SetPaused(true)
		r.push(p, "a", "b", "b=again", "never", "c=three", "d=four", "e=five")
		settle(p)
		equal(t, "b:again d:four e:five", r.index())
		equal(t, int64(1), r.stop(p).Counters.DocsDeleted)
	})
}

func TestRejectTakesAllOfAPushOrNone(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		p := r.start(paused, r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 3, Overflow: buffer.Reject}))
		r.push(p, "a=one", "b=two")
		refused := func(want error, source string, specs ...string) {
			t.Helper()
			if _, err := p.Push(t.Context(), source, events(specs...)); !errors.Is(err, want) {
				t.Errorf("want %v, got %v", want, err)
			}
		}
		refused(mediator.ErrFull, "events", "a=lost", "c=lost", "d=lost")
		refused(mediator.ErrNeverFits, "events", "a=lost", "b=lost", "c=lost", "d=lost")
		refused(mediator.ErrNoPushSource, "other", "a=lost")
		r.push(p, "b=three", "c=four", "c=five")
		settle(p)
		equal(t, "a:one b:three c:five", r.index())
		r.stop(p)
		refused(mediator.ErrStopped, "events", "a=lost")
	})
}

func TestALaneTooManyRefusesThePush(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		p := r.start(r.under(mediator.Policy{Mode: buffer.Queue, Capacity: 1000}))
		var specs []string
		for i := range buffer.MaxLanes + 1 {
			specs = append(specs, fmt.Sprintf("%d=text@%[1]d", i))
		}
		_, err := p.Push(t.Context(), "events", events(specs...))
		lane, _ := errors.AsType[mediator.LaneError](err)
		settle(p)
		equal(t, []any{mediator.LaneError{Event: 256, Lane: "256"}, ""}, []any{lane, r.index()})
		r.stop(p)
	})
}

func TestWhatACustomKeyDisplacesIsRecorded(t *testing.T) {
	for mode, want := range map[buffer.Mode]string{buffer.LatestByKey: "x/2:two", buffer.DedupSet: "x/1:one"} {
		scenario(t, func(t *testing.T, r *rig) {
			r.pushing()
			p := r.start(paused, r.under(mediator.Policy{Mode: mode, Capacity: 9, Classifier: classifier(t, "item.id.substring(0, item.id.indexOf('/'))")}))
			r.push(p, "x/1=one", "x/2=two", "keyless=three")
			settle(p)
			ids, reasons := r.failures()
			equal(t, []any{want, 2, int64(2)}, []any{r.index(), len(ids), r.stop(p).Counters.DocsDropped})
			contains(t, reasons, `has the same key, "x"`, "it has no key (badKey)")
		})
	}
}

func TestAnEditOfThePolicyLosesNothing(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		r.meter.limits.BatchSize, r.meter.limits.Concurrency = 1, 1
		p := r.start(paused, r.under(mediator.Policy{Mode: buffer.Queue, Capacity: 10}))
		r.push(p, "a=one", "b=two", "c=three", "z=four")
		must(t, p.SetPolicy("b", mediator.Policy{
			Mode: buffer.LatestByKey, Capacity: 1, Lanes: urgentLane, Classifier: classifier(t, "'same'", classify.Rule{Lane: "urgent", When: "item.id == 'z'"}),
		}))
		equal(t, map[string]mediator.LaneFlow{"urgent": {Pending: 1}, "default": {Pending: 3}}, p.Flows()[0].Lanes)
		settle(p)
		equal(t, words("four one two three"), slices.Concat(r.meter.requests...))
		equal(t, int64(0), r.stop(p).Counters.DocsDropped)
	})
}

func TestPushedMetadataIsStoredAndItsChangeCostsNothing(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		p := r.start(r.under(mediator.Policy{Mode: buffer.LatestByKey, Capacity: 9}))
		for _, n := range []int64{1, 1<<53 + 1} {
			e := events("report.pdf=text")
			e[0].Metadata = map[string]any{"n": n}
			_, err := p.Push(t.Context(), "events", e)
			must(t, err)
			settle(p)
			equal(t, fmt.Sprintf(`{"n":%d}`, n), string(r.rows()[0].Metadata))
		}
		equal(t, words("text"), r.meter.takeBill())
		r.stop(p)
	})
}

// Whatever the policy and wherever the process dies, each id ends at its last acknowledged version,
// or is on record as dropped.
func TestNoAcknowledgedEventVanishes(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		dir := t.TempDir()
		policies := rapid.Custom(func(rt *rapid.T) mediator.Policy {
			return mediator.Policy{
				Mode:       rapid.SampledFrom([]buffer.Mode{buffer.LatestByKey, buffer.DedupSet, buffer.Queue}).Draw(rt, "mode"),
				Overflow:   rapid.SampledFrom([]buffer.Overflow{buffer.DropOldest, buffer.DropNewest, buffer.DropBuffer, buffer.Reject}).Draw(rt, "overflow"),
				Capacity:   rapid.IntRange(1, 4).Draw(rt, "capacity"),
				Classifier: classifier(rt, rapid.SampledFrom([]string{"", "item.id.substring(0, 1)"}).Draw(rt, "key")),
				Lanes:      urgentLane,
			}
		})
		rapid.SyncTest(rt, func(rt *rapid.T) {
			r := newRig(rt, dir)
			defer r.close()
			r.pushing()
			r.meter.before = takeASecond
			policy := policies.Draw(rt, "policy")
			p := r.start(r.under(policy))
			defer func() { r.stop(p) }()
			latest := map[string]string{}
			for step := range rapid.IntRange(1, 25).Draw(rt, "steps") {
				switch rapid.IntRange(0, 7).Draw(rt, "step") {
				case 0:
					p.SetPaused(rapid.Bool().Draw(rt, "paused"))
				case 1:
					time.Sleep(time.Duration(rapid.IntRange(1, 1500).Draw(rt, "millis")) * time.Millisecond)
				case 2:
					policy = policies.Draw(rt, "policy")
					must(rt, p.SetPolicy("b", policy))
				case 3:
					p.interrupt()
					_, _ = p.wait()
					p = r.resume(r.under(policy))
				default:
					var specs []string
					for i, id := range rapid.SliceOfN(rapid.SampledFrom(words("a1 a2 b1 b2 c1")), 1, 4).Draw(rt, "ids") {
						specs = append(specs, id+strings.ReplaceAll(rapid.SampledFrom([]string{"", "=v", "=v", "=v@urgent"}).Draw(rt, "kind"), "v", fmt.Sprint("v", step, ".", i)))
					}
					if _, err := p.Push(rt.Context(), "events", events(specs...)); !errors.Is(err, mediator.ErrFull) && !errors.Is(err, mediator.ErrNeverFits) {
						must(rt, err)
						for _, e := range events(specs...) {
							latest[e.ID] = e.Text
						}
					}
				}
				synctest.Wait()
			}
			settle(p)
			held := map[string]string{}
			for _, row := range r.rows() {
				held[row.Document] = row.Content
			}
			dropped, _ := r.failures()
			for _, id := range dropped {
				equal(rt, true, latest[id] != "" && latest[id] != held[id])
				delete(latest, id)
				delete(held, id)
			}
			maps.DeleteFunc(latest, func(_, text string) bool { return text == "" })
			equal(rt, latest, held)
			for _, lane := range p.Flows()[0].Lanes {
				equal(rt, 0, lane.Pending)
			}
		})
	})
}

func TestSweepsSpareADocumentThatTakesManyIntervals(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		r.parts.Interval, r.meter.before = time.Second, takeASecond
		p := r.start(r.under(mediator.Policy{Mode: buffer.Queue, Capacity: 1}))
		var text string
		for i := range 60 {
			text += fmt.Sprintf("%030d\n\n", i)
		}
		r.push(p, "long="+text)
		time.Sleep(time.Minute)
		equal(t, []int{60, 60}, []int{len(r.rows()), len(r.meter.takeBill())})
		r.stop(p)
	})
}

func TestAPushSourceDropsWhatAnotherKindLeftAndComesBackWithItsName(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.parts.Sources[0].Name = "events"
		r.fill(1)
		r.run()
		r.pushing()
		for _, step := range [][2]string{{"events", "a:one"}, {"typo", ""}, {"events", "a:one"}} {
			r.parts.Sources[0].Name = step[0]
			p := r.start(r.under(mediator.Policy{Mode: buffer.Queue, Capacity: 9}))
			if r.runs == 2 {
				r.push(p, "a=one")
			}
			settle(p)
			equal(t, step[1], r.index())
			r.stop(p)
		}
	})
}

func TestAFailedPushIsOneDocumentHoweverOftenItIsTried(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.pushing()
		r.parts.Interval, r.meter.refuse = time.Minute, "poison"
		p := r.start(r.under(mediator.Policy{Mode: buffer.Queue, Capacity: 1}))
		r.push(p, "a=poison")
		settle(p)
		c := r.stop(p).Counters
		equal(t, []int64{1, 1}, []int64{c.DocsSeen, c.DocsError})
	})
}
