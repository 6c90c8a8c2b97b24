// Package mediator runs one job's pipeline in one process.
//
//	scanner, pushes ─► buffers ─► loader ─BatchRead─► chunker ─ChunksReady─► indexer ─ChunkProcessed─► metrics
//
// The stages overlap, and know each other only by the events that they subscribe to. Each passes a
// gate before heavy work, where it parks while the job is paused. What lies between the loader and
// the commit is bounded in bytes. Nothing is remembered outside the index, so a run that is killed
// at any moment continues from what was committed.
package mediator

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/index"
)

// Parts are what a run works with.
type Parts struct {
	Sources  []Source
	Splitter *chunk.Splitter
	Embedder embed.Embedder
	Index    *index.Writer
	// Window is the bytes of text that may be under way at once.
	Window int64
	// Interval is the time between the scans of a continuous run, and 0 for one that completes.
	Interval time.Duration
	// Tick, if set, is the time between drains, which Budget limits. Otherwise a drain is one batch
	// of the loader.
	Tick   time.Duration
	Budget buffer.Budget
}

func (p Parts) reader() reader { return reader{p.Index, newRecipe(p.Splitter)} }

// Mediator wires the stages of one run together, and controls them.
type Mediator struct {
	// Events may be subscribed to before Run.
	Events Events

	id        Identity
	heartbeat time.Duration
	log       *slog.Logger
	metrics   *metrics
	activity  activity
	backlog   *backlog
	watchers  watchers
	rescan    chan struct{}

	control monitor
	state   state
	// announcing keeps StateChanged events in the order of the changes.
	announcing sync.Mutex
}

// New returns a mediator that has not started.
func New(id Identity, heartbeat time.Duration, log *slog.Logger) *Mediator {
	m := &Mediator{
		id: id, heartbeat: heartbeat, log: log.With("job", id.JobID, "knowledgeBase", id.KnowledgeBase),
		backlog: newBacklog(), watchers: watchers{feeds: map[*feed]bool{}}, rescan: make(chan struct{}, 1),
	}
	m.metrics = newMetrics(&m.Events, m.watchers.progress)
	logEvents(m.log, &m.Events)
	return m
}

// Run takes the job to its final state, which it returns. It beats and obeys control from the
// start, so assemble may take its time.
//
// If ctx ends or another worker takes over, the run is only interrupted: Run commits the work in
// hand if it may, and returns the cause with a status that is not final.
func (m *Mediator) Run(ctx context.Context, assemble func(context.Context) (Parts, error)) (Status, error) {
	m.change(func(s *state) { s.startedAt, s.lastHeartbeat = time.Now(), time.Now() })
	defer m.watchers.close()

	err := alongside(ctx, func(ctx context.Context) error {
		if m.isCanceled() {
			return errCanceled
		}
		var parts Parts
		if err := m.activity.chore(func() (err error) {
			parts, err = assemble(ctx)
			return err
		}); err != nil {
			return err
		}
		return m.runPipeline(ctx, parts)
	}, m.beat, m.untilCanceled)
	m.change(func(s *state) { s.stopped = true })

	final := PhaseCompleted
	switch {
	case err == nil:
	case errors.Is(err, errCanceled):
		final, err = PhaseCanceled, nil
	case ctx.Err() != nil:
		return m.Status(), context.Cause(ctx)
	case errors.Is(err, index.ErrReplaced):
		return m.Status(), err
	default:
		final = PhaseFailed
	}
	m.change(func(s *state) {
		s.final, s.finishedAt, s.lastError = final, time.Now(), explain(err)
	})
	return m.Status(), nil
}

func (m *Mediator) beat(ctx context.Context) error {
	ticker := time.NewTicker(m.heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case now := <-ticker.C:
			m.change(func(s *state) { s.lastHeartbeat = now })
			m.Events.Heartbeat.publish(ctx, Heartbeat{m.id, now, m.Status()})
			m.watchers.progress(nil)
		}
	}
}

// runPipeline runs the stages until every document has settled, or in a continuous run for ever.
func (m *Mediator) runPipeline(ctx context.Context, parts Parts) error {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	p := &pipeline{Mediator: m, Parts: parts, reader: parts.reader(), window: &window{limit: parts.Window}, abort: abort}
	indexer, err := newIndexer(p)
	if err != nil {
		return err
	}
	m.metrics.resume(indexer.tally)
	if err := p.openSources(ctx); err != nil {
		return err
	}
	m.change(func(s *state) { s.startedAt, s.pipeline = indexer.tally.StartedAt, p })

	return alongside(ctx, newRounds(p).run, newLoader(p).run, newChunker(p).run, indexer.run)
}

// pipeline is what the stages share.
type pipeline struct {
	*Mediator
	Parts
	// sources are those of Parts, opened, and those that the job once had.
	sources []*Source
	reader  reader
	window  *window
	// abort fails the run from outside its stages.
	abort context.CancelCauseFunc
}

// errDone stops the companions of a task that has succeeded.
var errDone = errors.New("done")

// alongside runs task with its companions, until it returns or one of them fails. It waits for them
// all, and returns the first error.
func alongside(ctx context.Context, task func(context.Context) error, companions ...func(context.Context) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, companion := range companions {
		group.Go(func() error { return companion(ctx) })
	}
	group.Go(func() error {
		if err := task(ctx); err != nil {
			return err
		}
		return errDone
	})
	if err := group.Wait(); !errors.Is(err, errDone) {
		return err
	}
	return nil
}
