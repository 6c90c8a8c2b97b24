package mediator

import (
	"context"
	"sync"
	"time"

	"github.com/sluice-operator/sluice/runtime/coalesce"
)

// Update is what a watcher is told.
type Update struct {
	// Status is set at first, and then for each change of phase, of LastError or of CaughtUp.
	// Otherwise the update is a sign of progress or of life.
	Status *Status
	// Counters are the latest. They never go back to an earlier moment.
	Counters Counters
}

// feed coalesces the progress of one run, which is its only session, for one watcher.
type feed = coalesce.Coalescer[struct{}, Counters, Status]

// watchers fans progress out. Nothing here waits for a watcher.
type watchers struct {
	mu     sync.Mutex
	feeds  map[*feed]bool
	latest Counters
	closed bool
}

// Watch calls deliver for each change of state, and for the progress in between about once a
// window. The last counts come before the last state. It returns nil once the run has ended and all
// is delivered, and otherwise deliver's error or the cause of ctx's end.
func (m *Mediator) Watch(ctx context.Context, window time.Duration, deliver func(context.Context, Update) error) error {
	var latest *Counters
	f := coalesce.New(window, func(ctx context.Context, message coalesce.Message[struct{}, Counters, Status]) error {
		if message.Control == nil {
			latest = &message.Deltas[0]
		} else if latest == nil || message.Control.Phase.finished() {
			latest = &message.Control.Counters
		}
		return deliver(ctx, Update{message.Control, *latest})
	}, coalesce.Merge(func(_, newer Counters) Counters { return newer }))

	m.announcing.Lock()
	f.Control(struct{}{}, m.Status())
	m.watchers.add(f)
	m.announcing.Unlock()
	defer m.watchers.remove(f)
	return f.Run(ctx)
}

func (w *watchers) add(f *feed) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.feeds[f] = true; w.closed {
		f.Close()
	}
}

func (w *watchers) remove(f *feed) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.feeds, f)
}

// progress sends new counters, or with nil the last ones again.
func (w *watchers) progress(counters *Counters) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if counters != nil {
		w.latest = *counters
	}
	for f := range w.feeds {
		f.Delta(struct{}{}, w.latest)
	}
}

func (w *watchers) announce(status Status) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for f := range w.feeds {
		f.Control(struct{}{}, status)
	}
}

func (w *watchers) close() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	for f := range w.feeds {
		f.Close()
	}
}
