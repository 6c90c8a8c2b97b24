package mediator

import (
	"context"
	"maps"
	"slices"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

// backlog holds the tasks between the sources and the loader, in a queue for each source, and
// counts them until they settle.
type backlog struct {
	monitor
	// policies are by the buffer's name.
	policies map[string]*Policy
	queues   []*queue
	// scheduler covers the queues' present buffers. It is replaced when one of them is.
	scheduler *buffer.Scheduler[*ticket]
}

func newBacklog() *backlog { return &backlog{policies: map[string]*Policy{"": defaultPolicy}} }

// open gives a source its queue. Its buffer must have a policy.
func (b *backlog) open(src *Source) {
	b.Lock()
	defer b.Unlock()
	src.queue = newQueue(src, b.policies[src.Buffer])
	b.queues = append(b.queues, src.queue)
	b.reschedule()
}

func (b *backlog) reschedule() {
	b.scheduler = buffer.NewScheduler[*ticket]("sources", nil)
	for _, q := range b.queues {
		// Neither fails: the sources' names differ, and the scheduler is new.
		_ = b.scheduler.Add(q.buffer, q.source.Priority)
		_ = b.scheduler.SetBudget(q.buffer, q.policy.Budget)
	}
	b.notify()
}

// add takes a scan's task, once the one before it has found room.
func (b *backlog) add(ctx context.Context, t task) error {
	b.Lock()
	defer b.Unlock()
	q := t.source.queue
	if err := b.await(ctx, func() bool { return len(q.line) == 0 }); err != nil {
		return err
	}
	t.scanned = true
	q.enqueue(t)
	b.notify()
	return nil
}

// outstanding returns the documents of a source that are pending or under way.
func (b *backlog) outstanding(src *Source) []string {
	b.Lock()
	defer b.Unlock()
	return slices.Collect(maps.Keys(src.queue.errands))
}

// wait returns once there is something to drain.
func (b *backlog) wait(ctx context.Context) error {
	b.Lock()
	defer b.Unlock()
	return b.await(ctx, func() bool {
		return slices.ContainsFunc(b.queues, func(q *queue) bool { return q.buffer.Len()+len(q.due) > 0 })
	})
}

// drain hands over tasks until there are none, the budget is spent or handle wants no more. The
// lock is free during handle, so an urgent push need not wait for the next drain.
func (b *backlog) drain(budget buffer.Budget, handle func(task) bool) {
	b.Lock()
	defer b.Unlock()
	defer b.notify()
	serve := func(q *queue) bool {
		for t, ok := q.take(); ok; t, ok = q.take() {
			b.Unlock()
			more := handle(t)
			b.Lock()
			if !more {
				return false
			}
		}
		return true
	}
	for _, q := range b.queues {
		if !serve(q) {
			return
		}
	}
	scheduler := b.scheduler
	scheduler.DrainTick(budget, func(t *ticket) bool {
		q := t.source.queue
		q.turn(t)
		if len(q.line) > 0 {
			q.admit()
			b.notify()
		}
		return serve(q) && scheduler == b.scheduler
	})
}

// settle records that a drained task is over.
func (b *backlog) settle(t task) {
	b.Lock()
	defer b.Unlock()
	t.source.queue.settle(t)
	b.notify()
}

// quiet returns once every task of a scan has settled, and then the loads that are under way: a sweep
// would take the vectors that have run ahead of them. Pushes may never stop, so later ones do not count.
func (b *backlog) quiet(ctx context.Context) error {
	b.Lock()
	defer b.Unlock()
	err := b.await(ctx, func() bool {
		return !slices.ContainsFunc(b.queues, func(q *queue) bool { return q.scanned > 0 })
	})
	loading := map[*errand]int{}
	for _, q := range b.queues {
		for _, e := range q.errands {
			if e.loading {
				loading[e] = e.loads
			}
		}
	}
	for e, load := range loading {
		err = b.await(ctx, func() bool { return !e.loading || e.loads > load })
	}
	return err
}

// Flows tells what has passed through each source's buffer.
func (m *Mediator) Flows() []Flow {
	m.backlog.Lock()
	defer m.backlog.Unlock()
	flows := make([]Flow, len(m.backlog.queues))
	for i, q := range m.backlog.queues {
		flows[i] = q.report()
	}
	return flows
}
