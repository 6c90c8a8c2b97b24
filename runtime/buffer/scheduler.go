package buffer

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
)

// Drainable is a [Buffer] of items T, whatever the type of its keys.
type Drainable[T any] interface {
	Name() string
	Len() int
	Metrics() Metrics
	ResetMetrics()

	beginDrain(Budget) drain
	serve(*drain, func(T) bool) bool
	endDrain(d *drain, outOfItems bool) DrainStats
}

// Scheduler drains several buffers under one budget. Its priorities choose the
// buffer, and that buffer's lanes choose the item. Use [NewScheduler].
type Scheduler[T any] struct {
	name string
	log  *slog.Logger

	// members are in the order of Add, and their buffers' names are distinct.
	// While ticking, each has a drain open, so the set must not change.
	members []*member[T]
	ticking bool
	// turn is the latest value given to a servedAt.
	turn int64

	// These are only reported; no decision reads them.
	ticks    int64
	peak     int
	lastTick DrainStats
	pending  average
}

type member[T any] struct {
	buffer   Drainable[T]
	priority int
	budget   Budget
	// servedAt is the turn of the member's latest item. Among equals the
	// earliest is next. It outlasts the tick, so short ticks starve nobody.
	servedAt int64
	// drain is meaningful only during a tick.
	drain drain
}

var errTicking = errors.New("a tick is running; change the buffers between ticks")

// NewScheduler returns a scheduler with no buffers. Warnings about the shared
// budget go to log, which may be nil.
func NewScheduler[T any](name string, log *slog.Logger) *Scheduler[T] {
	return &Scheduler[T]{name: name, log: orSilent(log).With("scheduler", name)}
}

// Add schedules a buffer, ahead of those with a lower priority. Its name must
// be new to the scheduler, and no tick may be running.
func (s *Scheduler[T]) Add(buffer Drainable[T], priority int) error {
	if err := s.checkJoin(buffer, nil); err != nil {
		return err
	}
	s.members = append(s.members, &member[T]{buffer: buffer, priority: priority})
	return nil
}

// Replace gives next the priority, budget and turn of old. No tick may be
// running. The items and metrics of old stay in old.
func (s *Scheduler[T]) Replace(old, next Drainable[T]) error {
	m, err := s.memberOf(old)
	if err != nil {
		return err
	}
	if err := s.checkJoin(next, m); err != nil {
		return err
	}
	m.buffer = next
	return nil
}

// SetBudget limits one buffer's part of each later tick. Only the time spent
// on its own items counts, by the shared budget's clock if this one has none.
func (s *Scheduler[T]) SetBudget(buffer Drainable[T], budget Budget) error {
	m, err := s.memberOf(buffer)
	if err != nil {
		return err
	}
	m.budget = budget
	return nil
}

func (s *Scheduler[T]) memberOf(buffer Drainable[T]) (*member[T], error) {
	for _, m := range s.members {
		if m.buffer == buffer {
			return m, nil
		}
	}
	return nil, fmt.Errorf("buffer %q was not added to scheduler %q", buffer.Name(), s.name)
}

// checkJoin says why a buffer cannot join in the place of leaving, which may be nil.
func (s *Scheduler[T]) checkJoin(buffer Drainable[T], leaving *member[T]) error {
	if s.ticking {
		return fmt.Errorf("adding buffer %q to scheduler %q: %w", buffer.Name(), s.name, errTicking)
	}
	if slices.ContainsFunc(s.members, func(m *member[T]) bool { return m != leaving && m.buffer.Name() == buffer.Name() }) {
		return fmt.Errorf("scheduler %q already has a buffer named %q", s.name, buffer.Name())
	}
	return nil
}

// Len returns the number of items pending in all the buffers.
func (s *Scheduler[T]) Len() int {
	n := 0
	for _, m := range s.members {
		n += m.buffer.Len()
	}
	return n
}

// DrainTick is one drain of every buffer, and returns their sum. Each item
// comes from the highest buffer that has one and is within its own budget;
// equals take turns, item by item. As in [Buffer.Drain], handle may ingest,
// and ends the tick by returning false. It must not start another tick.
func (s *Scheduler[T]) DrainTick(shared Budget, handle func(T) (more bool)) DrainStats {
	s.ticking = true
	defer func() { s.ticking = false }()
	s.peak = max(s.peak, s.Len())

	tick := startMeter(shared, s.log)
	for _, m := range s.members {
		own := m.budget
		if own.Now == nil {
			own.Now = shared.Now
		}
		m.drain = m.buffer.beginDrain(own)
	}

	tick.charge()
	for more := true; more && tick.allows(); {
		m := s.next()
		if m == nil {
			break
		}
		// The time since this buffer's last item went to others. Reading its
		// clock may also show that the clock has failed.
		if m.drain.lap(); !m.drain.allows() {
			continue
		}
		s.turn++
		m.servedAt = s.turn
		more = m.buffer.serve(&m.drain, handle)
		tick.items++
		tick.charge()
	}
	return s.endTick(&tick)
}

func (s *Scheduler[T]) next() *member[T] {
	var next *member[T]
	for _, m := range s.members {
		if m.buffer.Len() == 0 || !m.drain.allows() {
			continue
		}
		if next == nil || m.priority > next.priority || m.priority == next.priority && m.servedAt < next.servedAt {
			next = m
		}
	}
	return next
}

func (s *Scheduler[T]) endTick(tick *meter) DrainStats {
	sum := tick.stats()
	for _, m := range s.members {
		part := m.buffer.endDrain(&m.drain, m.drain.outOfItems() || tick.outOfItems())
		sum.Pending += part.Pending
		sum.Dropped += part.Dropped
		sum.Replaced += part.Replaced
	}
	s.ticks++
	s.lastTick = sum
	s.pending.add(float64(sum.Pending), s.ticks)
	return sum
}

// SchedulerMetrics is a snapshot of a scheduler and its present buffers.
type SchedulerMetrics struct {
	Name    string `json:"name"`
	Pending int    `json:"pending"`
	// PeakPending is the most that a tick found at its start, or Pending.
	PeakPending int `json:"peakPending"`

	// Totals are sums over Buffers, except that DrainCalls counts ticks.
	Totals
	DroppedByReason map[Reason]int64 `json:"droppedByReason"`
	LastDrain       LastDrain        `json:"lastDrain"`

	// The averages take one sample at the end of each tick.
	AvgPending float64 `json:"avgPending"`
	EMAPending float64 `json:"emaPending"`

	Buffers map[string]Metrics `json:"buffers"`
}

// Metrics takes a snapshot.
func (s *Scheduler[T]) Metrics() SchedulerMetrics {
	sum := SchedulerMetrics{
		Name:            s.name,
		Pending:         s.Len(),
		PeakPending:     max(s.peak, s.Len()),
		Totals:          Totals{DrainCalls: s.ticks},
		DroppedByReason: make(map[Reason]int64),
		LastDrain:       s.lastTick.snapshot(),
		AvgPending:      s.pending.mean,
		EMAPending:      s.pending.moving,
		Buffers:         make(map[string]Metrics, len(s.members)),
	}
	for _, m := range s.members {
		part := m.buffer.Metrics()
		sum.Buffers[part.Name] = part
		sum.Ingested += part.Ingested
		sum.Enqueued += part.Enqueued
		sum.Deduped += part.Deduped
		sum.Replaced += part.Replaced
		sum.Rejected += part.Rejected
		sum.Dropped += part.Dropped
		sum.Drained += part.Drained
		for reason, n := range part.DroppedByReason {
			sum.DroppedByReason[reason] += n
		}
	}
	return sum
}

// ResetMetrics resets the scheduler's metrics and those of every buffer.
func (s *Scheduler[T]) ResetMetrics() {
	s.ticks, s.peak, s.lastTick, s.pending = 0, s.Len(), DrainStats{}, average{}
	for _, m := range s.members {
		m.buffer.ResetMetrics()
	}
}
