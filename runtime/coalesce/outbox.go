package coalesce

// outbox holds the messages that are ready and wait for the consumer.
type outbox[S comparable, D, C any] struct {
	// merge is nil if batches are kept apart.
	merge func(older, newer D) D

	// queue is in order of delivery.
	queue []*Message[S, D, C]
	// controls counts the control events in queue.
	controls int
	// mergeable holds the batches of queue that no control event follows. It
	// stays empty without merge; with it, a session has at most one of them.
	mergeable map[S]*Message[S, D, C]
}

// addBatch expects a single delta if there is a merge.
func (o *outbox[S, D, C]) addBatch(session S, deltas []D) {
	if m := o.mergeable[session]; m != nil {
		m.Deltas[0] = o.merge(m.Deltas[0], deltas[0])
		return
	}
	m := &Message[S, D, C]{Session: session, Deltas: deltas}
	o.queue = append(o.queue, m)
	if o.merge == nil {
		return
	}
	if o.mergeable == nil {
		o.mergeable = make(map[S]*Message[S, D, C])
	}
	o.mergeable[session] = m
}

func (o *outbox[S, D, C]) addControl(session S, event C) {
	o.queue = append(o.queue, &Message[S, D, C]{Session: session, Control: &event})
	o.controls++
	clear(o.mergeable)
}

// take returns nil if nothing is ready.
func (o *outbox[S, D, C]) take() *Message[S, D, C] {
	if len(o.queue) == 0 {
		return nil
	}
	m := o.queue[0]
	o.queue[0] = nil // The array outlives the slice, and would keep m alive.
	o.queue = o.queue[1:]
	if m.Control != nil {
		o.controls--
	} else if o.mergeable[m.Session] == m {
		delete(o.mergeable, m.Session)
	}
	return m
}
