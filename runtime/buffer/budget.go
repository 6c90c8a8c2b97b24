package buffer

import (
	"log/slog"
	"time"
)

// Budget limits one drain. The zero value sets no limit.
//
// A budget that makes no sense drains nothing and logs a warning: one with a
// negative MaxItems or, given a clock, a MaxMillis of 0 or less.
type Budget struct {
	// MaxItems is the most items to hand over; 0 means any number.
	MaxItems int
	// MaxMillis is the time after which no further item is started. It is
	// ignored when it or Now is nil.
	MaxMillis *int64
	// Now is the clock, usually time.Now. It has failed if it returns the
	// zero Time or goes backwards. Under MaxMillis, the drain then stops with
	// a warning, before its first item if the fault shows at once.
	Now func() time.Time
}

// meter tracks how much of a Budget one drain has used.
type meter struct {
	budget Budget
	log    *slog.Logger

	items int
	spent time.Duration
	// timed is whether there is a clock and all its readings were sound.
	// While it holds, last is the latest of them.
	timed bool
	last  time.Time
	// halted is set, with one warning, when the budget cannot be honoured.
	halted bool
}

func startMeter(budget Budget, log *slog.Logger) meter {
	m := meter{budget: budget, log: log, timed: budget.Now != nil}
	if budget.MaxItems < 0 {
		m.halt("maxItems is negative")
	}
	if m.limitsTime() && *budget.MaxMillis <= 0 {
		m.halt("maxMillis is not positive")
	}
	m.lap()
	return m
}

func (m *meter) limitsTime() bool { return m.budget.MaxMillis != nil && m.budget.Now != nil }

func (m *meter) halt(cause string) {
	if !m.halted {
		m.halted = true
		m.log.Warn("stopped a drain whose budget cannot be honoured", "cause", cause)
	}
}

// lap reads the clock and returns the time since the reading before.
func (m *meter) lap() time.Duration {
	if !m.timed {
		return 0
	}
	now, before := m.budget.Now(), m.last
	switch {
	case now.IsZero():
		m.distrustClock("the clock gave no time")
	case now.Before(before):
		m.distrustClock("the clock went backwards")
	default:
		m.last = now
		return now.Sub(before)
	}
	return 0
}

func (m *meter) distrustClock(cause string) {
	m.timed = false
	if m.limitsTime() {
		m.halt(cause)
	}
}

// charge counts the time since the last reading as spent.
func (m *meter) charge() { m.spent += m.lap() }

func (m *meter) outOfItems() bool { return m.budget.MaxItems > 0 && m.items >= m.budget.MaxItems }

func (m *meter) allows() bool {
	outOfTime := m.limitsTime() && m.spent.Milliseconds() >= *m.budget.MaxMillis
	return !m.halted && !m.outOfItems() && !outOfTime
}

// stats fills in the part of a drain's result that the meter knows.
func (m *meter) stats() DrainStats {
	if !m.timed {
		return DrainStats{Processed: m.items}
	}
	return DrainStats{Processed: m.items, Spent: m.spent, Timed: true}
}
