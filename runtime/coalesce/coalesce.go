// Package coalesce turns fast streams of small updates into a few messages,
// without delaying the first update or letting an event overtake the last.
//
// Each stream is a session. The first delta of an idle session goes out at
// once and opens a window. The deltas that arrive within it go out as one batch
// when it ends, and the session is idle again. A control event ends its
// session's window early, so it follows every delta that came before it.
//
// Producers never wait for the consumer. The package starts no goroutine:
// delivery happens in [Coalescer.Run], whose error is its owner's to act on.
package coalesce

import (
	"container/list"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// ErrBacklog ends Run when the consumer is too many control events behind.
// They can be neither merged nor dropped, so the consumer has to go.
var ErrBacklog = errors.New("too many control events await delivery")

// Message is a batch of deltas D or a control event C, of a session S.
// Exactly one of Deltas and Control is set. The receiver may keep both.
type Message[S comparable, D, C any] struct {
	Session S
	// Deltas are in order of arrival. Under [Merge] there is just one.
	Deltas  []D
	Control *C
}

// Coalescer batches deltas for one consumer. It is safe for concurrent use.
type Coalescer[S comparable, D, C any] struct {
	length  time.Duration
	deliver func(context.Context, Message[S, D, C]) error
	options options[D]
	// wake holds a token whenever Run may have something new to do.
	wake chan struct{}

	// mu guards the rest. It is never held during deliver.
	mu sync.Mutex
	// windows holds the open windows, as *window. They have one length, so
	// the first to open is the first to end.
	windows list.List
	// open finds a session in windows. An idle session takes no memory.
	open   map[S]*list.Element
	outbox outbox[S, D, C]
	// closed means that input is ignored, and that no window is open.
	closed bool
	// failure is set at most once, together with closed.
	failure error
	// interrupt cancels the context of deliver. It is nil until Run starts.
	interrupt context.CancelCauseFunc
}

// window gathers the deltas of a session that is not idle.
type window[S comparable, D any] struct {
	session S
	end     time.Time
	deltas  []D
}

// New returns a coalescer that passes its messages to deliver once Run is
// called. With a window of 0, no delta waits for another.
func New[S comparable, D, C any](
	window time.Duration, deliver func(context.Context, Message[S, D, C]) error, opts ...Option[D],
) *Coalescer[S, D, C] {
	c := &Coalescer[S, D, C]{
		length:  window,
		deliver: deliver,
		options: options[D]{maxControls: DefaultMaxControls},
		wake:    make(chan struct{}, 1),
		open:    make(map[S]*list.Element),
	}
	for _, apply := range opts {
		apply(&c.options)
	}
	c.outbox.merge = c.options.merge
	return c
}

// Delta records an update. It does nothing after Close, or once Run has ended.
func (c *Coalescer[S, D, C]) Delta(session S, delta D) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	now := time.Now()
	c.endWindowsDue(now)

	e := c.open[session]
	if e == nil {
		c.outbox.addBatch(session, []D{delta})
		c.open[session] = c.windows.PushBack(&window[S, D]{session: session, end: now.Add(c.length)})
		c.signal()
		return
	}
	w := e.Value.(*window[S, D])
	if c.options.merge != nil && len(w.deltas) > 0 {
		w.deltas[0] = c.options.merge(w.deltas[0], delta)
	} else {
		w.deltas = append(w.deltas, delta)
	}
}

// Control sends the session's waiting deltas and then the event, and leaves
// the session idle. It does nothing after Close, or once Run has ended.
func (c *Coalescer[S, D, C]) Control(session S, event C) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	if c.outbox.controls >= c.options.maxControls {
		c.abandon(fmt.Errorf("%w: the limit is %d", ErrBacklog, c.options.maxControls))
		return
	}
	c.endWindowsDue(time.Now())
	if e := c.open[session]; e != nil {
		c.endWindow(e)
	}
	c.outbox.addControl(session, event)
	c.signal()
}

// Close ends every window, and lets Run return once it has delivered all that
// came before. It does not wait for that, and may be called more than once.
func (c *Coalescer[S, D, C]) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	for c.windows.Len() > 0 {
		c.endWindow(c.windows.Front())
	}
	c.signal()
}

// endWindowsDue is called by producers as well as by Run, so that windows end
// on time while Run is held up in deliver. It goes by the clock alone, which
// is why a timer that fires for a window already ended does no harm.
func (c *Coalescer[S, D, C]) endWindowsDue(now time.Time) {
	for e := c.windows.Front(); e != nil && !e.Value.(*window[S, D]).end.After(now); e = c.windows.Front() {
		c.endWindow(e)
	}
}

func (c *Coalescer[S, D, C]) endWindow(e *list.Element) {
	w := c.windows.Remove(e).(*window[S, D])
	delete(c.open, w.session)
	if len(w.deltas) > 0 {
		c.outbox.addBatch(w.session, w.deltas)
	}
}

// abandon lets go of all that is undelivered, and stops Run with the cause.
func (c *Coalescer[S, D, C]) abandon(cause error) {
	c.closed, c.failure = true, cause
	c.windows.Init()
	c.open = nil
	c.outbox = outbox[S, D, C]{}
	if c.interrupt != nil {
		c.interrupt(cause)
	}
}

func (c *Coalescer[S, D, C]) signal() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}
