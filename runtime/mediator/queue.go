package mediator

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// task asks the loader to bring one document up to date. It is only a reference: the newest
// version is read when its turn comes.
type task struct {
	source *Source
	source.Item
	// gone says that a whole listing lacked the document.
	gone bool
	// fresh says that the index did not know the document, which saves asking it again.
	fresh bool
	// scanned says that a scan asked for it, and listed that a DocumentListed announced it.
	scanned, listed bool
}

// protected reports whether the task waits for room where another would be dropped.
func (t task) protected() bool { return t.scanned || t.Deleted || t.AfterDeletion }

// ticket is a task's place in a buffer. A document may have several, and only its latest task counts.
type ticket struct {
	task
	key, lane string
	keyErr    error
}

// errand is what is outstanding for one document.
type errand struct {
	// task is the latest. Its scanned and listed gather those of all since the last load began.
	task
	// tickets counts its places in the buffer and in the line for it.
	tickets int
	// loading says that a version is between the loader and its commit. There is never a second, so
	// an older one cannot overtake a newer: a turn that comes meanwhile sets again.
	loading, again bool
	// loads counts those that have begun.
	loads int
}

// queue is one source's buffer, with the account of each document in it. The backlog's lock guards it.
type queue struct {
	source *Source
	policy *Policy
	buffer *buffer.Buffer[string, *ticket]
	// line holds the tickets that wait for room, the next first.
	line []*ticket
	// errands holds each document that has a ticket, is loading or is due again.
	errands map[string]*errand
	// due holds the documents whose turn has come, outside any drain of the buffer.
	due []*errand
	// scanned counts the tasks of scans that have not settled.
	scanned int
	// drops awaits the push that caused them, which records them.
	drops []index.Drop
	// flow outlasts a change of policy and counts only real losses, unlike the buffer's own metrics.
	flow Flow
}

func newQueue(src *Source, policy *Policy) *queue {
	q := &queue{source: src, errands: map[string]*errand{}, flow: Flow{Source: src.Name, Buffer: src.Buffer, Lanes: map[string]LaneFlow{}}}
	q.adopt(policy)
	return q
}

func newBuffer(name string, policy *Policy, lose func(*ticket, string)) (*buffer.Buffer[string, *ticket], error) {
	return buffer.New(Configure(buffer.Config[string, *ticket]{
		Name: name,
		Key:  func(t *ticket) (string, bool) { return t.key, t.keyErr == nil },
		Lane: func(t *ticket) string { return t.lane },
		OnDrop: func(d buffer.Drop[string, *ticket]) {
			switch d.Reason {
			case buffer.ReasonBadKey:
				lose(d.Item, fmt.Sprintf("it has no key (%s): %v", d.Reason, d.Item.keyErr))
			case buffer.ReasonTooManyLanes:
				lose(d.Item, LaneError{Lane: d.Lane}.Error())
			default:
				lose(d.Item, "the buffer was full ("+string(d.Reason)+")")
			}
		},
		OnReplace: func(r buffer.Replacement[string, *ticket]) { lose(r.Old, displaced(r.Old, r.New)) },
	}, *policy))
}

// displaced gives no reason where a document only takes its own place.
func displaced(loser, winner *ticket) string {
	if loser.ID == winner.ID {
		return ""
	}
	return fmt.Sprintf("%q has the same key, %q", winner.ID, winner.key)
}

// adopt moves all that is pending into a new buffer. Tickets that do not fit stand in line.
func (q *queue) adopt(policy *Policy) {
	var pending []*ticket
	if q.buffer != nil {
		pending = slices.Collect(q.buffer.All())
	}
	q.policy, q.line = policy, append(pending, q.line...)
	q.buffer, _ = newBuffer(q.source.Name, policy, q.lose) // SetPolicy has tried it.
	priorities := map[string]int{}
	for _, lane := range policy.Lanes {
		priorities[lane.Name] = lane.Priority
	}
	for i, t := range q.line {
		q.line[i] = policy.ticket(t.task)
	}
	slices.SortStableFunc(q.line, func(a, b *ticket) int { return cmp.Compare(max(priorities[b.lane], 1), max(priorities[a.lane], 1)) })
	q.admit()
}

// note makes a task its document's latest.
func (q *queue) note(t task) *errand {
	e := q.errands[t.ID]
	if e == nil {
		e = &errand{}
		q.errands[t.ID] = e
	} else {
		t.fresh = false
	}
	if t.scanned && !e.scanned {
		q.scanned++
	}
	t.scanned, t.listed = t.scanned || e.scanned, t.listed || e.listed
	t.AfterDeletion = t.AfterDeletion || (e.Deleted || e.AfterDeletion) && (e.tickets > 0 || e.again)
	e.task = t
	return e
}

// enqueue puts a scan's task in line, unless its document already has a turn to come.
func (q *queue) enqueue(t task) {
	if e := q.note(t); e.tickets == 0 && !e.again {
		e.tickets++
		q.flow.Ingested++
		q.line = append(q.line, q.policy.ticket(t))
		q.admit()
	}
}

// admit lets tickets in from the line for as long as that costs no other its place.
func (q *queue) admit() {
	for len(q.line) > 0 && q.buffer.Len() < q.buffer.Cap() {
		t := q.line[0]
		rival, taken := q.buffer.Peek(t.key)
		switch {
		case t.keyErr != nil || !q.buffer.HasLane(t.lane) && q.buffer.LaneCount() == buffer.MaxLanes:
			q.turn(t) // The buffer would drop it.
		case taken && rival.ID != t.ID:
			return
		default:
			q.ingest(t)
		}
		q.line[0] = nil
		q.line = q.line[1:]
	}
}

// offer submits a pushed task to the policy.
func (q *queue) offer(t *ticket) {
	q.note(t.task).tickets++
	q.flow.Ingested++
	q.ingest(t)
}

func (q *queue) ingest(t *ticket) {
	switch q.buffer.Ingest(t) {
	case buffer.Replaced:
		q.flow.Replaced++
	case buffer.Deduped:
		q.flow.Deduped++
		kept, _ := q.buffer.Peek(t.key)
		q.lose(t, displaced(t, kept))
	case buffer.Rejected: // The room that the push was promised has gone to the line.
		q.line = append(q.line, t)
	}
	q.flow.Peak = max(q.flow.Peak, int64(q.buffer.Len()))
}

// lose accounts for a ticket that has left the buffer without a turn. That matters only if its
// document has no other to come.
func (q *queue) lose(t *ticket, reason string) {
	switch e := q.errands[t.ID]; {
	case e.tickets > 1 || e.again:
		e.tickets--
	case e.protected():
		q.line = append(q.line, q.policy.ticket(e.task))
	default:
		e.tickets--
		q.flow.count(t.lane, LaneFlow{Dropped: 1})
		q.drops = append(q.drops, index.Drop{Event: e.Event, Reason: storable("dropped: " + reason)})
		q.tidy(e)
	}
}

// turn makes a ticket's document due, now or after the version that is loading.
func (q *queue) turn(t *ticket) {
	q.flow.count(t.lane, LaneFlow{Drained: 1})
	e := q.errands[t.ID]
	e.tickets--
	if !e.again && !e.loading {
		q.due = append(q.due, e)
	}
	e.again = true
}

// take starts the load of a document that is due.
func (q *queue) take() (t task, ok bool) {
	if len(q.due) == 0 {
		return t, false
	}
	e := q.due[0]
	q.due[0] = nil
	q.due = q.due[1:]
	t = e.task
	e.loads++
	e.loading, e.again, e.fresh, e.scanned, e.listed = true, false, false, false, false
	return t, true
}

// settle ends the load that take started.
func (q *queue) settle(t task) {
	if t.scanned {
		q.scanned--
	}
	e := q.errands[t.ID]
	if e.loading = false; e.again {
		q.due = append(q.due, e)
	}
	q.tidy(e)
}

func (q *queue) tidy(e *errand) {
	if e.tickets == 0 && !e.loading && !e.again {
		delete(q.errands, e.ID)
	}
}

// Flow tells what has passed through one source's buffer in this process.
type Flow struct {
	Source string
	// Buffer is the policy's name, which is empty for the default.
	Buffer                            string
	Ingested, Deduped, Replaced, Peak int64
	Lanes                             map[string]LaneFlow
}

// LaneFlow is one lane's part of a Flow. Pending includes the documents that wait for room.
type LaneFlow struct {
	Pending, Drained, Dropped int64
}

func (f Flow) count(lane string, more LaneFlow) {
	l := f.Lanes[lane]
	f.Lanes[lane] = LaneFlow{l.Pending + more.Pending, l.Drained + more.Drained, l.Dropped + more.Dropped}
}

func (q *queue) report() Flow {
	flow := q.flow
	flow.Lanes = maps.Clone(flow.Lanes)
	for name, lane := range q.buffer.Metrics().Lanes {
		flow.count(name, LaneFlow{Pending: int64(lane.Pending)})
	}
	for _, t := range q.line {
		flow.count(t.lane, LaneFlow{Pending: 1})
	}
	return flow
}
