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
	// final is the phase that the run ended in; empty while it lasts.
	final     Phase
	lastError string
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
}

func (s *state) headline() headline {
	h := headline{phase: s.phase(), lastError: s.lastError}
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

	if after != before {
		m.Events.StateChanged.publish(context.Background(), StateChanged{m.id, m.Status()})
	}
}

// Status returns the run's state now.
func (m *Mediator) Status() Status {
	m.control.Lock()
	defer m.control.Unlock()
	h := m.state.headline()
	s := Status{
		Phase: h.phase, Waiting: h.waiting, LastError: h.lastError,
		StartedAt: m.state.startedAt, FinishedAt: m.state.finishedAt,
	}
	m.activity.report(&s)
	m.metrics.report(&s)
	return s
}
