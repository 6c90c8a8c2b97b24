package mediator_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
)

func TestAnEditCostsOnlyTheTextThatIsNew(t *testing.T) {
	for name, c := range map[string]struct {
		edit        func(*shelf)
		index, bill string
	}{
		"touched":            {func(s *shelf) { s.put("a", "one", "two") }, "a:one a:two b:two b:three", ""},
		"renamed":            {func(s *shelf) { s.remove("a"); s.put("z", "one", "two") }, "b:two b:three z:one z:two", ""},
		"a paragraph moved":  {func(s *shelf) { s.put("a", "two"); s.put("z", "one") }, "a:two b:two b:three z:one", ""},
		"names swapped":      {func(s *shelf) { s.put("a", "two", "three"); s.put("b", "one", "two") }, "a:two a:three b:one b:two", ""},
		"a sharer deleted":   {func(s *shelf) { s.remove("a") }, "b:two b:three", ""},
		"emptied":            {func(s *shelf) { s.putRaw("a", "") }, "b:two b:three", ""},
		"the same text anew": {func(s *shelf) { s.put("a", "new", "new"); s.put("z", "new") }, "a:new a:new b:two b:three z:new", "new"},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, func(t *testing.T, r *rig) {
				r.parts.Window = 1 // One document at a time, so the old place is committed before the new is read.
				r.docs.put("a", "one", "two")
				r.docs.put("b", "two", "three")
				r.run()
				r.meter.takeBill()
				c.edit(r.docs)
				r.run()
				equal(t, []string{c.index, c.bill}, []string{r.index(), strings.Join(r.meter.takeBill(), " ")})
			})
		})
	}
}

func TestAListingThatIsEmptyOrNotWholeRemovesNothing(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(3)
		r.run()
		whole := r.index()
		r.docs.afterItem = func(string) error { return errors.New("the connection broke") }
		contains(t, r.finish(r.start(), mediator.PhaseFailed).LastError, "spec.docs", "the connection broke")
		r.parts.Sources[0].Source = source.Files{Dir: t.TempDir() + "/missing"}
		contains(t, r.finish(r.start(), mediator.PhaseFailed).LastError, "no such file")
		r.parts.Sources[0].Source = source.Memory{}
		contains(t, r.finish(r.start(), mediator.PhaseFailed).LastError, "where the index has 3", "allowEmpty")
		r.parts.Sources[0].Prune = false
		r.run()
		equal(t, whole, r.index())

		r.parts.Sources[0].Prune, r.parts.Sources[0].AllowEmpty = true, true
		equal(t, []any{int64(3), ""}, []any{r.run().DocsDeleted, r.index()})
	})
}

func TestAJobPrunesOnlyItsOwnAndAllOfARemovedSource(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.docs.put("a", "one")
		r.run()
		r.job = "other"
		r.docs.remove("a")
		r.docs.put("b", "two")
		r.run()
		equal(t, "a:one b:two", r.index())
		r.meter.takeBill()

		r.job, r.parts.Sources[0].Name = "job", "renamed"
		equal(t, []any{int64(1), "b:two b:two", 0}, []any{r.run().DocsDeleted, r.index(), len(r.meter.takeBill())})
	})
}

func TestAnotherModelIsRefusedAndOtherChunkingIsNot(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.docs.put("a", "one", "two")
		r.run()
		r.parts.Embedder = embed.NewHashed(8)
		contains(t, r.finish(r.start(), mediator.PhaseFailed).LastError, "16 dimensions", "8 dimensions", "new knowledgeBase")
		r.parts.Embedder = r.meter
		r.chunkAt(100)
		r.run()
		equal(t, "a:one", r.index())
	})
}

func TestADocumentThatDisappearsInMidRunLeavesTheIndex(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(2)
		r.run()
		r.docs.put("0001", "edited")
		r.docs.beforeOpen = func(id string) error {
			r.docs.remove(id)
			return nil
		}
		c := r.run()
		equal(t, []any{int64(1), int64(1), int64(0), "0000:text0"}, []any{c.DocsSeen, c.DocsDeleted, c.DocsError, r.index()})
	})
}

func TestAnIDOverTheLimitFailsAlone(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(1)
		r.docs.put(strings.Repeat("é", 5000), "one")
		r.docs.put(strings.Repeat("é", 5001), "two")
		equal(t, 2, int(r.run().DocsError))
		ids, reasons := r.failures()
		contains(t, reasons, "over the limit of 1024")
		equal(t, []any{2, true}, []any{len(ids), len(ids[0]) < 1100})
	})
}

func TestAContinuousRunWaitsForAServerThatIsDownAndSaysSo(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(100)
		r.parts.Interval = time.Hour
		began := time.Now()
		r.meter.before = func(context.Context, []string) error {
			if time.Since(began) < time.Hour {
				return fmt.Errorf("%w: connection refused", embed.ErrUnavailable)
			}
			return nil
		}
		p := r.start()
		time.Sleep(59 * time.Minute)
		contains(t, p.Status().Waiting, "connection refused")
		equal(t, []any{false, int64(0)}, []any{p.Status().Working, p.Status().Counters.DocsError})
		time.Sleep(2 * time.Minute)
		equal(t, []any{"", true, int64(100)}, []any{p.Status().Waiting, p.Status().CaughtUp, r.stop(p).Counters.DocsIndexed})
	})
}

func TestARenamedSourceKeepsItsDocumentsUntilItListsSome(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(1)
		r.run()
		r.parts.Sources[0].Name = "renamed"
		r.parts.Sources[0].Source = source.Files{Dir: t.TempDir() + "/missing"}
		contains(t, r.finish(r.start(), mediator.PhaseFailed).LastError, "no such file")
		r.parts.Sources[0].Source = source.Memory{}
		contains(t, r.finish(r.start(), mediator.PhaseFailed).LastError, `"docs"`, "has left the spec")
		equal(t, "0000:text0", r.index())
	})
}

func TestTheGoodChunksOfAFailingDocumentArePaidForOnce(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(1)
		r.docs.put("a", "one", "poison", "two")
		r.meter.refuse = "poison"
		r.run()
		r.run()
		r.parts.Interval = time.Minute
		p := r.start()
		time.Sleep(150 * time.Second)
		r.stop(p)
		equal(t, words("one poison poison poison poison poison text0 two"), r.meter.takeBill())
	})
}
