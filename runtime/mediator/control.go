package mediator

import (
	"context"
	"errors"
	"slices"
	"time"
)

// errCanceled is the cause of a run's context after Cancel.
var errCanceled = errors.New("the job was canceled")

// state is what control and the end of the run change. Mediator.control guards it.
type state struct {
	paused, canceled      bool
	startedAt, finishedAt time.Time
	lastHeartbeat         time.Time
	// final is the phase that the run ended in; empty while it lasts.
	final     Phase
	lastError string
	// caughtUp is when a continuous run was last in step with its sources.
	caughtUp time.Time
	// pipeline is nil until it is assembled, and stopped says that it runs no more.
	pipeline *pipeline
	stopped  bool
	// waits holds a reason for each wait under way, the oldest first.
	waits []string
}

func (s *state) phase() Phase {
	switch {
	case s.final != "":
		return s.final
	case s.startedAt.IsZero():
		return PhaseNotStarted
	case s.paused && !s.canceled:
		return PhasePaused
	}
	return PhaseRunning
}

// headline is the part of the state whose change is announced.
type headline struct {
	phase              Phase
	waiting, lastError string
	caughtUp           bool
}

func (s *state) headline() headline {
	h := headline{phase: s.phase(), lastError: s.lastError, caughtUp: !s.caughtUp.IsZero()}
	if len(s.waits) > 0 {
		h.waiting = s.waits[0]
	}
	return h
}

// SetPaused parks every stage at its next gate, or lets them go on. Work in hand is committed.
func (m *Mediator) SetPaused(paused bool) {
	m.change(func(s *state) { s.paused = paused })
}

// Cancel ends the run for good, even a paused one or one that has not started.
func (m *Mediator) Cancel() {
	m.change(func(s *state) { s.canceled = true })
}

// Waiting tells watchers that the run waits for something outside it, until done is called. A run
// that waits is never taken for hung.
func (m *Mediator) Waiting(reason string) (done func()) {
	m.change(func(s *state) { s.waits = append(s.waits, reason) })
	return func() {
		m.change(func(s *state) {
			i := slices.Index(s.waits, reason)
			s.waits = slices.Delete(s.waits, i, i+1)
		})
	}
}

// Gate parks the caller while the run is paused. It returns an error once the run is stopping.
func (m *Mediator) Gate(ctx context.Context) error {
	m.control.Lock()
	defer m.control.Unlock()
	if err := m.control.await(ctx, func() bool { return !m.state.paused || m.state.canceled }); err != nil {
		return err
	}
	if m.state.canceled {
		return errCanceled
	}
	return nil
}

func (m *Mediator) isPaused() bool {
	m.control.Lock()
	defer m.control.Unlock()
	return m.state.paused
}

func (m *Mediator) isCanceled() bool {
	m.control.Lock()
	defer m.control.Unlock()
	return m.state.canceled
}

// assembled waits for the pipeline, and returns ErrStopped if it runs no more.
func (m *Mediator) assembled(ctx context.Context) (*pipeline, error) {
	m.control.Lock()
	defer m.control.Unlock()
	if err := m.control.await(ctx, func() bool { return m.state.pipeline != nil || m.state.stopped }); err != nil {
		return nil, err
	}
	if m.state.stopped {
		return nil, ErrStopped
	}
	return m.state.pipeline, nil
}

// Assembled waits until the run has all its parts, and returns ErrStopped if it is over.
func (m *Mediator) Assembled(ctx context.Context) error {
	_, err := m.assembled(ctx)
	return err
}

// untilCanceled returns errCanceled after Cancel, and nil if ctx ends first.
func (m *Mediator) untilCanceled(ctx context.Context) error {
	m.control.Lock()
	defer m.control.Unlock()
	if m.control.await(ctx, func() bool { return m.state.canceled }) == nil {
		return errCanceled
	}
	return nil
}

// change edits the state, and announces the result if it is news.
func (m *Mediator) change(edit func(*state)) {
	m.announcing.Lock()
	defer m.announcing.Unlock()

	m.control.Lock()
	before := m.state.headline()
	edit(&m.state)
	after := m.state.headline()
	if before.phase != after.phase || before.waiting != after.waiting {
		m.activity.advance(0) // The time spent parked or waiting was no lack of progress.
	}
	m.control.notify()
	m.control.Unlock()

	if after == before {
		return
	}
	status := m.Status()
	m.Events.StateChanged.publish(context.Background(), StateChanged{m.id, status})
	// Waits may come and go many times a second, so watchers get them coalesced.
	if before.waiting = after.waiting; after == before {
		m.watchers.progress(nil)
	} else {
		m.watchers.announce(status)
	}
}

// Status returns the run's state now.
func (m *Mediator) Status() Status {
	m.control.Lock()
	defer m.control.Unlock()
	h := m.state.headline()
	s := Status{
		Phase: h.phase, Waiting: h.waiting, LastError: h.lastError, CaughtUp: h.caughtUp,
		StartedAt: m.state.startedAt, FinishedAt: m.state.finishedAt, LastHeartbeat: m.state.lastHeartbeat,
	}
	m.activity.report(&s)
	m.metrics.report(&s)
	if m.state.caughtUp.After(s.LastCommit) {
		s.LastCommit = m.state.caughtUp
	}
	return s
}
