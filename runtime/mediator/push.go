package mediator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// tailInterval is how often a worker looks for what others have journaled. LISTEN would be quicker,
// but does not pass through a pooler.
const tailInterval = 250 * time.Millisecond

// The reasons why a push is refused. Nothing of it has then been taken.
var (
	ErrNoPushSource = errors.New("the job has no push source of that name")
	ErrFull         = errors.New("the buffer is full")
	ErrNeverFits    = errors.New("the buffer could never hold the request")
	ErrStopped      = errors.New("the worker has stopped")
)

// LaneError refuses a push for a lane that would be one too many.
type LaneError struct {
	// Event is the place in the push of the first event that names it.
	Event int
	Lane  string
}

func (e LaneError) Error() string {
	return fmt.Sprintf("lane %q would be over the limit of %d lanes in a buffer", e.Lane, buffer.MaxLanes)
}

// Push takes all of the events, or none. When it returns nil they are durable, and what they cost
// other events under the buffer's policy is on record. A paused run takes events too.
func (m *Mediator) Push(ctx context.Context, name string, events []index.Event) (dropped int64, err error) {
	p, err := m.assembled(ctx)
	if err != nil {
		return 0, err
	}
	i := slices.IndexFunc(p.sources, func(src *Source) bool { return src.Push && src.Name == name })
	if i < 0 {
		return 0, fmt.Errorf("%w: %q", ErrNoPushSource, name)
	}
	src := p.sources[i]

	// Events enter the buffer in the journal's order, and the room that they found is still there.
	src.pushing.Lock()
	defer src.pushing.Unlock()
	policy := p.backlog.policy(src)
	tickets := make([]*ticket, len(events))
	for i, e := range events {
		tickets[i] = policy.ticket(task{source: src, Item: e.Item})
	}
	if err := p.backlog.check(src.queue, tickets, p.Index.Alone()); err != nil {
		return 0, err
	}
	// A caller that has left may have sent a newer version since, which this must not follow.
	if err := context.Cause(ctx); err != nil {
		return 0, err
	}
	if !p.Index.Alone() {
		return 0, p.pushShared(ctx, src, policy, events)
	}
	// From here on its leaving must not come between the journal and the buffer.
	ctx = context.WithoutCancel(ctx)
	if err := p.Index.Journal(name).Append(ctx, events, 0); err != nil {
		return 0, err
	}
	for i, t := range tickets {
		t.Event = events[i].Event
	}
	if dropped, err = p.offer(ctx, src, policy, tickets); err != nil {
		// Nothing may vanish unrecorded. The events are pending in the journal, for the next process.
		p.abort(err)
	}
	return dropped, nil
}

// offer submits events that are in the journal, and records those that the policy drops for them.
func (p *pipeline) offer(ctx context.Context, src *Source, policy *Policy, tickets []*ticket) (dropped int64, err error) {
	drops := p.backlog.offer(src.queue, policy, tickets)
	if len(drops) == 0 {
		return 0, nil
	}
	if dropped, err = p.Index.Journal(src.Name).Drop(ctx, drops); err != nil {
		return 0, fmt.Errorf("recording dropped events: %w", err)
	}
	p.Events.EventsDropped.publish(ctx, EventsDropped{p.id, src.Name, dropped})
	return dropped, nil
}

// pushShared only journals the events. Each worker finds its own there, this one too, so the journal
// alone can tell who has room.
func (p *pipeline) pushShared(ctx context.Context, src *Source, policy *Policy, events []index.Event) error {
	limit := 0
	if policy.Overflow == buffer.Reject {
		limit = policy.Capacity
	}
	err := p.Index.Journal(src.Name).Append(ctx, events, limit)
	if full, ok := errors.AsType[*index.FullError](err); ok {
		return refusal(full.Needed, full.Needed, full.Free, limit)
	}
	signal(src.appended)
	return err
}

// tail submits the events that any worker has journaled for this one.
func (p *pipeline) tail(ctx context.Context, src *Source) (err error) {
	for after := src.inherited; err == nil; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-src.appended:
		case <-time.After(tailInterval):
		}
		after, err = p.Index.Journal(src.Name).Since(ctx, after, func(page []source.Item) error {
			policy := p.backlog.policy(src)
			tickets := make([]*ticket, len(page))
			for i, item := range page {
				tickets[i] = policy.ticket(task{source: src, Item: item})
			}
			_, err := p.offer(ctx, src, policy, tickets)
			return err
		})
	}
	return err
}

func (b *backlog) policy(src *Source) *Policy {
	b.Lock()
	defer b.Unlock()
	return src.queue.policy
}

// check says why a queue cannot take all of a push.
func (b *backlog) check(q *queue, tickets []*ticket, alone bool) error {
	b.Lock()
	defer b.Unlock()
	lanes := map[string]bool{}
	for i, t := range tickets {
		if !q.buffer.HasLane(t.lane) {
			if lanes[t.lane] = true; q.buffer.LaneCount()+len(lanes) > buffer.MaxLanes {
				return LaneError{i, t.lane}
			}
		}
	}
	if q.policy.Overflow != buffer.Reject || !alone {
		return nil
	}
	places, more := q.places(tickets)
	return refusal(places, more, max(q.buffer.Cap()-q.buffer.Len()-len(q.line), 0), q.buffer.Cap())
}

// refusal judges a push that takes some places in an empty buffer, and more of them in this one.
func refusal(places, more, free, capacity int) error {
	switch {
	case places > capacity:
		return fmt.Errorf("%w: it needs %d places of %d; send it in parts", ErrNeverFits, places, capacity)
	case more > free:
		return fmt.Errorf("%w: the request needs %d places and %d are free; send it again later", ErrFull, more, free)
	}
	return nil
}

// places returns how many the tickets would take in an empty buffer, and how many more in this one.
func (q *queue) places(tickets []*ticket) (all, more int) {
	keys := map[string]bool{}
	for _, t := range tickets {
		if t.keyErr != nil || keys[t.key] {
			continue
		}
		keys[t.key] = q.policy.Mode != buffer.Queue
		all++
		if _, pending := q.buffer.Peek(t.key); !pending {
			more++
		}
	}
	return all, more
}

// offer submits tickets that were made under a policy, and returns the events that were dropped.
func (b *backlog) offer(q *queue, policy *Policy, tickets []*ticket) (drops []index.Drop) {
	b.Lock()
	defer b.Unlock()
	for _, t := range tickets {
		if policy != q.policy {
			t = q.policy.ticket(t.task)
		}
		q.offer(t)
	}
	q.admit()
	b.notify()
	drops, q.drops = q.drops, nil
	return drops
}
