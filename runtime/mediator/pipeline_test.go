package mediator_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
)

// scenario runs a test under a fake clock.
func scenario(t *testing.T, test func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, t.TempDir())
		defer r.close()
		test(t, r)
	})
}

func (r *rig) fill(n int) {
	for i := range n {
		r.docs.put(fmt.Sprintf("%04d", i), fmt.Sprint("text", i))
	}
}

func TestARunIndexesAndTheNextEmbedsNothing(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.docs.put("a", "one", "two", "one")
		r.docs.put("b", "two", "three")
		r.docs.putRaw("empty", "")
		r.docs.putRaw("photo", "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR")
		equal(t, mediator.Counters{DocsSeen: 4, DocsIndexed: 3, DocsIgnored: 1, ChunksSeen: 5, ChunksProcessed: 3, ChunksSkipped: 2, TokensEmbedded: 21, TokensSaved: 14}, r.run())
		equal(t, "a:one a:two a:one b:two b:three", r.index())
		equal(t, words("one three two"), r.meter.takeBill())
		contains(t, r.log.String(), "batch read", "chunks ready", "phase=Completed", "job=job knowledgeBase=kb")
		r.docs.takeOpened()

		equal(t, mediator.Counters{DocsSeen: 4, DocsUnchanged: 3, DocsIgnored: 1, TokensSaved: 35}, r.run())
		equal(t, nil, r.meter.takeBill())
		equal(t, nil, r.docs.takeOpened())
	})
}

func TestAChunkIsAnnouncedOnlyOnceItIsCommitted(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(20)
		var held []bool
		r.finish(r.start(func(m *mediator.Mediator) {
			m.Events.ChunkProcessed.Subscribe(func(ctx context.Context, e mediator.ChunkProcessed) {
				found, err := r.store.Holds(ctx, []chunk.Hash{e.Hash})
				held = append(held, err == nil && found[0] && e.Identity == mediator.Identity{JobID: "job", KnowledgeBase: "kb"})
			})
		}), mediator.PhaseCompleted)
		equal(t, slices.Repeat([]bool{true}, 20), held)
	})
}

func TestRequestsFillAcrossDocumentsAndOverlap(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(200)
		r.meter.before = takeASecond
		began := time.Now()
		r.run()
		equal(t, 50, len(r.meter.requests))
		equal(t, 25*time.Second, time.Since(began))
	})
}

func TestWhatIsUnderWayIsBounded(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(2000)
		r.meter.before = hang
		p := r.start()
		time.Sleep(time.Minute)
		if read := len(r.docs.takeOpened()); read < 32 || read > 65 {
			t.Errorf("%d documents of about 1 KiB were read into a window of 64 KiB", read)
		}
		p.Cancel()
		r.finish(p, mediator.PhaseCanceled)
	})
}

func TestADocumentLargerThanTheWindowPasses(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.parts.Window = 100
		r.docs.put("a", words("a b c d e f g h i j k")...)
		r.docs.put("b", "z")
		equal(t, 12, int(r.run().ChunksProcessed))
	})
}

func TestPauseParksAndStillBeats(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(100)
		r.meter.before = takeASecond
		var phases []mediator.Phase
		var beats []mediator.Status
		p := r.start(func(m *mediator.Mediator) {
			m.Events.StateChanged.Subscribe(func(_ context.Context, e mediator.StateChanged) { phases = append(phases, e.Status.Phase) })
			m.Events.Heartbeat.Subscribe(func(_ context.Context, e mediator.Heartbeat) { beats = append(beats, e.Status) })
		})
		time.Sleep(1500 * time.Millisecond)
		p.SetPaused(true)
		sent := len(r.meter.takeBill())
		time.Sleep(time.Minute)
		equal(t, nil, r.meter.takeBill())
		equal(t, sent, int(p.Status().Counters.ChunksProcessed)) // What was in hand is committed.

		p.SetPaused(false)
		equal(t, 100, int(r.finish(p, mediator.PhaseCompleted).Counters.DocsIndexed))
		equal(t, []mediator.Phase{"Running", "Paused", "Running", "Completed"}, phases)
		for _, beat := range beats[:12] {
			equal(t, []any{mediator.PhasePaused, false}, []any{beat.Phase, beat.Working})
		}
	})
}

func TestCancelWinsOverPauseAndPrunesNothing(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.docs.put("a", "one")
		r.docs.put("b", "two")
		r.run()
		var p process
		r.docs.afterItem = func(string) error {
			time.Sleep(time.Second)
			return nil
		}
		p = r.start()
		synctest.Wait()
		p.SetPaused(true)
		time.Sleep(time.Minute)
		p.Cancel()
		equal(t, "", r.finish(p, mediator.PhaseCanceled).LastError)
		equal(t, "a:one b:two", r.index())
	})
}

func TestAHeartbeatDoesNotVouchForAHungPipeline(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(1)
		r.meter.before = hang
		beats := make(chan mediator.Heartbeat, 1000)
		p := r.start(func(m *mediator.Mediator) {
			m.Events.Heartbeat.Subscribe(func(_ context.Context, e mediator.Heartbeat) { beats <- e })
		})
		var beat mediator.Heartbeat
		for range 12 {
			beat = <-beats
		}
		equal(t, []any{true, time.Minute}, []any{beat.Status.Working, beat.Time.Sub(beat.Status.LastProgress)})

		done := p.Waiting("a rate limit")
		equal(t, false, p.Status().Working)
		time.Sleep(time.Minute)
		done()
		equal(t, time.Duration(0), time.Since(p.Status().LastProgress))
		p.Cancel()
		r.finish(p, mediator.PhaseCanceled)
	})
}

func TestARestartContinuesTheRun(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(100)
		r.meter.before = takeASecond
		began := time.Now()
		p := r.start()
		time.Sleep(5500 * time.Millisecond)
		p.interrupt()
		stopped, err := p.wait()
		equal(t, []any{true, mediator.PhaseRunning, int64(40)}, []any{errors.Is(err, context.Canceled), stopped.Phase, stopped.Counters.DocsIndexed})
		r.docs.takeOpened()

		var batches []int64
		status := r.finish(r.resume(func(m *mediator.Mediator) {
			m.Events.BatchRead.Subscribe(func(_ context.Context, e mediator.BatchRead) { batches = append(batches, e.Number) })
		}), mediator.PhaseCompleted)
		equal(t, mediator.Counters{DocsSeen: 100, DocsIndexed: 100, ChunksSeen: 100, ChunksProcessed: 100, TokensEmbedded: 700}, status.Counters)
		equal(t, 60, len(r.docs.takeOpened()))
		equal(t, true, status.StartedAt.Equal(began) && batches[0] > 1)
	})
}

func TestAReplacedWorkerStopsWithoutFailingTheJob(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		r.fill(4)
		r.meter.before = takeASecond
		p := r.start()
		synctest.Wait()
		_, err := r.store.Claim(t.Context(), r.claim())
		must(t, err)
		status, err := p.wait()
		equal(t, []any{true, mediator.PhaseRunning, ""}, []any{errors.Is(err, index.ErrReplaced), status.Phase, r.index()})
	})
}

func TestABadDocumentStopsNothingAndKeepsItsVersion(t *testing.T) {
	scenario(t, func(t *testing.T, r *rig) {
		for _, id := range words("fine locked large refused") {
			r.docs.put(id, "old"+id)
		}
		r.run()
		r.parts.Sources[0].MaxDocumentSize = 60
		r.docs.put("fine", "new")
		r.docs.put("locked", "new")
		r.docs.put("large", "a", "b", "c")
		r.docs.put("refused", "new", "poison")
		r.meter.refuse = "poison"
		r.docs.beforeOpen = func(id string) error {
			if id == "locked" {
				return errors.New("permission denied")
			}
			return nil
		}
		status := r.finish(r.start(), mediator.PhaseCompleted)
		equal(t, mediator.Counters{DocsSeen: 4, DocsIndexed: 1, DocsError: 3, ChunksSeen: 3, ChunksProcessed: 1, ChunksSkipped: 1, ChunksError: 1, TokensEmbedded: 7, TokensSaved: 7}, status.Counters)
		contains(t, fmt.Sprint(status.RecentFailures), "locked permission denied", "maxDocumentSize", "embedding chunk 1: the server does not like")
		equal(t, "fine:new large:oldlarge locked:oldlocked refused:oldrefused", r.index())

		r.meter.refuse, r.docs.beforeOpen, r.parts.Sources[0].MaxDocumentSize = "", nil, 1000
		equal(t, 3, int(r.run().DocsIndexed))
		equal(t, "fine:new large:a large:b large:c locked:new refused:new refused:poison", r.index())
	})
}

func TestARunFails(t *testing.T) {
	t.Run("when every document has", func(t *testing.T) {
		scenario(t, func(t *testing.T, r *rig) {
			r.fill(3)
			r.meter.refuse = "text"
			contains(t, r.finish(r.start(), mediator.PhaseFailed).LastError, "every document failed", "does not like")
		})
	})
	t.Run("when the embedder has, with no more requests", func(t *testing.T) {
		scenario(t, func(t *testing.T, r *rig) {
			r.fill(100)
			r.meter.before = func(context.Context, []string) error { return errors.New("wrong key") }
			status := r.finish(r.start(), mediator.PhaseFailed)
			equal(t, []any{"wrong key", int64(0), true}, []any{status.LastError, status.Counters.DocsError, len(r.meter.requests) <= 2})
		})
	})
}
