package mediator

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/classify"
)

// Policy says how a source's documents wait for the loader.
type Policy struct {
	Mode     buffer.Mode
	Capacity int
	Ordering buffer.Ordering
	Overflow buffer.Overflow
	Lanes    []buffer.Lane
	// Budget limits the source's part of each drain.
	Budget     buffer.Budget
	Classifier classify.Classifier
}

// defaultPolicy is for a source that names no buffer. Nobody has chosen to lose anything, so a push
// that finds it full is refused.
var defaultPolicy = &Policy{Mode: buffer.LatestByKey, Capacity: 5000, Overflow: buffer.Reject}

// Configure returns config with the policy's settings.
func Configure[T any](config buffer.Config[string, T], p Policy) buffer.Config[string, T] {
	config.Mode, config.Capacity, config.Ordering, config.Overflow, config.Lanes = p.Mode, p.Capacity, p.Ordering, p.Overflow, p.Lanes
	return config
}

// ticket gives a task its place under the policy.
func (p *Policy) ticket(t task) *ticket {
	item := classify.Item{ID: t.ID, Lane: t.Lane, Source: t.source.Name, Size: t.Size, Metadata: t.Metadata}
	made := &ticket{task: t, lane: cmp.Or(p.Classifier.Lane(item), buffer.DefaultLane)}
	made.key, made.keyErr = p.Classifier.Key(item)
	if made.keyErr != nil && t.protected() {
		made.key, made.keyErr = "\x00"+t.ID, nil
	}
	return made
}

// SetPolicy gives the sources that name a buffer its policy, at any time. What is pending enters a
// new buffer, and waits there for room.
func (m *Mediator) SetPolicy(name string, policy Policy) error {
	if _, err := newBuffer(name, &policy, nil); err != nil {
		return err
	}
	b := m.backlog
	b.Lock()
	defer b.Unlock()
	b.policies[name] = &policy
	for _, q := range b.queues {
		if q.source.Buffer == name {
			q.adopt(&policy)
		}
	}
	b.reschedule()
	return nil
}

// awaitPolicy returns once a buffer has a policy.
func (m *Mediator) awaitPolicy(ctx context.Context, name string) error {
	await := func(ctx context.Context) error {
		m.backlog.Lock()
		defer m.backlog.Unlock()
		return m.backlog.await(ctx, func() bool { return m.backlog.policies[name] != nil })
	}
	// It is usually on its way, which is not worth telling.
	briefly, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if await(briefly) == nil {
		return nil
	}
	defer m.Waiting(fmt.Sprintf("the buffer %q is missing or not valid", name))()
	return await(ctx)
}
