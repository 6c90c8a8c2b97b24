package coalesce

import (
	"context"
	"errors"
	"time"
)

var errPanicked = errors.New("delivery panicked")

// Run delivers messages one at a time, in order, in the caller's goroutine.
//
// It returns nil after Close, once everything is delivered. Otherwise it
// returns the first error of deliver, the cause of ctx's end, or [ErrBacklog],
// which also cancels the context of a deliver in progress. What was not
// delivered by then is discarded. A coalescer runs only once.
func (c *Coalescer[S, D, C]) Run(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if err := c.start(cancel); err != nil {
		return err
	}
	// An owner may outlive a panic in deliver, as an HTTP server does. The
	// coalescer must then stop gathering what nobody will take.
	err = errPanicked
	defer func() { err = c.finish(err) }()
	return c.deliverAll(ctx)
}

func (c *Coalescer[S, D, C]) start(interrupt context.CancelCauseFunc) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.interrupt != nil {
		return errors.New("the coalescer has been run already; make a new one")
	}
	c.interrupt = interrupt
	return c.failure
}

// finish prefers a backlog to err, which is then only its consequence.
func (c *Coalescer[S, D, C]) finish(err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.failure == nil && err != nil {
		c.abandon(err)
	}
	return c.failure
}

func (c *Coalescer[S, D, C]) deliverAll(ctx context.Context) error {
	for {
		message, windowEnd, closed := c.poll()
		switch {
		case message == nil && closed:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case message == nil:
			c.wait(ctx, windowEnd)
		default:
			if err := c.deliver(ctx, *message); err != nil {
				return err
			}
		}
	}
}

// poll takes the next message, if there is one. windowEnd is when the next
// window ends, or zero if none is open.
func (c *Coalescer[S, D, C]) poll() (message *Message[S, D, C], windowEnd time.Time, closed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.endWindowsDue(time.Now())
	if e := c.windows.Front(); e != nil {
		windowEnd = e.Value.(*window[S, D]).end
	}
	return c.outbox.take(), windowEnd, c.closed
}

func (c *Coalescer[S, D, C]) wait(ctx context.Context, windowEnd time.Time) {
	var tick <-chan time.Time
	if !windowEnd.IsZero() {
		tick = time.After(time.Until(windowEnd))
	}
	select {
	case <-tick:
	case <-c.wake:
	case <-ctx.Done():
	}
}
