package mediator

import "context"

// backlogCapacity bounds the tasks that wait for the loader.
const backlogCapacity = 5000

// task asks the loader to bring one document up to date. It is only a reference: the newest
// version is read when its turn comes.
type task struct {
	source *Source
	id     string
	size   int64
	// gone says that a whole listing lacked the document.
	gone bool
	// fresh says that the index did not know the document, which saves asking it again.
	fresh bool
	// listed says that a DocumentListed announced the task.
	listed bool
}

// backlog holds the tasks between the scanner and the loader, and counts them until they settle.
type backlog struct {
	monitor
	waiting   []task
	unsettled int
}

func newBacklog() *backlog { return &backlog{} }

// add waits for room.
func (b *backlog) add(ctx context.Context, t task) error {
	b.Lock()
	defer b.Unlock()
	if err := b.await(ctx, func() bool { return len(b.waiting) < backlogCapacity }); err != nil {
		return err
	}
	b.waiting = append(b.waiting, t)
	b.unsettled++
	b.notify()
	return nil
}

// wait returns once there is something to drain.
func (b *backlog) wait(ctx context.Context) error {
	b.Lock()
	defer b.Unlock()
	return b.await(ctx, func() bool { return len(b.waiting) > 0 })
}

// drain hands over tasks until there are none, or handle wants no more.
func (b *backlog) drain(handle func(task) bool) {
	b.Lock()
	defer b.Unlock()
	for more := true; more && len(b.waiting) > 0; {
		t := b.waiting[0]
		b.waiting = b.waiting[1:]
		b.Unlock()
		more = handle(t)
		b.Lock()
	}
	b.notify()
}

// settle records that a drained task is over.
func (b *backlog) settle(Key) {
	b.Lock()
	defer b.Unlock()
	b.unsettled--
	b.notify()
}

// quiet returns once every task has settled.
func (b *backlog) quiet(ctx context.Context) error {
	b.Lock()
	defer b.Unlock()
	return b.await(ctx, func() bool { return b.unsettled == 0 })
}
