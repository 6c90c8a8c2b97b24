package mediator

import "context"

// Topic delivers events of one type to its subscribers, in the publisher's goroutine. A subscriber
// that blocks therefore slows the publisher: that is the pipeline's back-pressure, and the reason
// that anyone who only watches must return at once.
type Topic[E any] struct {
	handlers []func(context.Context, E)
}

// Subscribe adds a handler. It must not be called once events flow.
func (t *Topic[E]) Subscribe(handler func(context.Context, E)) {
	t.handlers = append(t.handlers, handler)
}

func (t *Topic[E]) publish(ctx context.Context, event E) {
	for _, handler := range t.handlers {
		handler(ctx, event)
	}
}

// inbox subscribes a channel, for a stage that works in a goroutine of its own. Events that come
// after the run has been stopped are dropped; their documents are simply not committed.
func inbox[E any](topic *Topic[E]) <-chan E {
	events := make(chan E, 1)
	topic.Subscribe(func(ctx context.Context, event E) {
		select {
		case events <- event:
		case <-ctx.Done():
		}
	})
	return events
}
