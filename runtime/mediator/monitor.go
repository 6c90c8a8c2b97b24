package mediator

import (
	"context"
	"sync"
)

// monitor is a mutex whose holders can wait for a condition, as with sync.Cond, but under a context.
type monitor struct {
	sync.Mutex
	// changed is closed by the next notify. It is nil while nobody waits.
	changed chan struct{}
}

// await returns once ready holds or ctx ends. The caller holds the lock, before and after.
func (m *monitor) await(ctx context.Context, ready func() bool) error {
	for ctx.Err() == nil && !ready() {
		if m.changed == nil {
			m.changed = make(chan struct{})
		}
		changed := m.changed
		m.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		m.Lock()
	}
	return context.Cause(ctx)
}

// notify makes all who wait look again. The caller holds the lock.
func (m *monitor) notify() {
	if m.changed != nil {
		close(m.changed)
		m.changed = nil
	}
}
