package buffer

import "time"

// DrainStart describes a drain that is about to begin.
type DrainStart struct {
	// Now is zero without a working clock.
	Now       time.Time
	MaxItems  int
	MaxMillis *int64
}

// DrainStats describes a drain that has ended.
type DrainStats struct {
	// Processed is the number of calls of the handler.
	Processed int
	// Pending is what the drain left behind.
	Pending int
	// Dropped and Replaced count from the end of the drain before.
	Dropped, Replaced int
	// Spent is the time taken. It is known only if Timed, which takes a clock
	// that worked throughout.
	Spent time.Duration
	Timed bool
}

// Drain hands pending items to handle until none is left, the budget is used
// up, or handle returns false. Lanes with MinItems go first, then the highest
// priority, shared by weight.
//
// An item has left the buffer by the time that handle gets it, and the next is
// chosen only afterwards. So handle may ingest, and an urgent item that
// arrives during a drain does not wait for the next one.
func (b *Buffer[K, T]) Drain(budget Budget, handle func(T) (more bool)) DrainStats {
	d := b.beginDrain(budget)
	d.charge()
	for more := true; more && b.pending > 0 && d.allows(); {
		more = b.serve(&d, handle)
	}
	return b.endDrain(&d, d.outOfItems())
}

// drain is the state of one drain of one buffer. It is split into steps so
// that a Scheduler can interleave several.
type drain struct {
	meter
	// onClaim is whether the latest item was served under MinItems.
	onClaim bool
}

func (b *Buffer[K, T]) beginDrain(budget Budget) drain {
	if b.config.Mode == Queue && b.config.Ordering == OrderingFIFO {
		b.config.Log.Warn("ordering has no effect on a queue; leave it out")
	}
	if !b.claimsCutShort {
		b.lanes.renewClaims()
	}
	d := drain{meter: startMeter(budget, b.config.Log)}
	if b.config.OnDrainStart != nil {
		b.config.OnDrainStart(DrainStart{Now: d.last, MaxItems: budget.MaxItems, MaxMillis: budget.MaxMillis})
	}
	return d
}

// serve hands over one item, of which there must be one.
func (b *Buffer[K, T]) serve(d *drain, handle func(T) bool) (more bool) {
	l := b.lanes.nextClaimant()
	d.onClaim = l != nil
	if l == nil {
		l = b.lanes.nextByPriority()
	}
	_, item := b.remove(l.arrivals.first)
	l.drained++
	b.stats.Drained++
	d.items++

	more = handle(item)
	d.charge()
	return more
}

func (b *Buffer[K, T]) endDrain(d *drain, outOfItems bool) DrainStats {
	b.claimsCutShort = d.onClaim && !outOfItems && b.pending > 0

	result := d.stats()
	result.Pending = b.pending
	result.Dropped, result.Replaced = b.unreported.dropped, b.unreported.replaced
	b.unreported.dropped, b.unreported.replaced = 0, 0

	oldest, newest := b.seqRange()
	b.stats.recordDrain(result, newest-oldest)
	if b.config.OnDrainEnd != nil {
		b.config.OnDrainEnd(result)
	}
	return result
}
