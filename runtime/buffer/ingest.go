package buffer

// Outcome says what Ingest did with an item.
type Outcome string

const (
	// Enqueued means that the item is pending. Others may have been dropped.
	Enqueued Outcome = "enqueued"
	// Deduped means that an earlier item of its key stays pending instead.
	Deduped Outcome = "deduped"
	// Replaced means that the item is pending instead of an earlier one.
	Replaced Outcome = "replaced"
	// Rejected means that the buffer is full and its policy is Reject. The
	// item is still the caller's, so it is not reported as dropped.
	Rejected Outcome = "rejected"
	// Dropped means that the item went to OnDrop: for its key, for its lane,
	// or to pay for the overflow that it caused.
	Dropped Outcome = "dropped"
)

// Ingest offers an item to the buffer. A key that is already pending needs no
// room; if the item names another lane, the key moves to the back of that one.
func (b *Buffer[K, T]) Ingest(item T) Outcome {
	b.seq++
	b.stats.Ingested++

	name := DefaultLane
	if b.config.Lane != nil {
		name = laneName(b.config.Lane(item))
	}
	l := b.lanes.byName[name]

	key, ok := b.keyOf(item)
	if !ok {
		b.config.Log.Warn("dropped an item that has no usable key", "lane", name)
		b.reportDrop(l, Drop[K, T]{Reason: ReasonBadKey, Item: item, Lane: name})
		return Dropped
	}
	e, hash := b.find(key)
	if e != nil {
		// The key is in use, whatever becomes of this item.
		e.seen = b.seq
		e.lane.sightings.remove(e, bySighting)
		e.lane.sightings.push(e, bySighting)
	}
	if l == nil && b.LaneCount() == MaxLanes {
		b.config.Log.Warn("dropped an item whose lane is one too many", "lane", name, "limit", MaxLanes)
		b.reportDrop(nil, Drop[K, T]{Reason: ReasonTooManyLanes, Item: item, Key: key, Lane: name})
		return Dropped
	}
	if e == nil && b.pending == b.config.Capacity && b.config.Overflow == Reject {
		b.stats.Rejected++
		return Rejected
	}
	if l == nil {
		l = b.lanes.add(Lane{Name: name})
	}
	if e != nil {
		return b.fold(e, item, l)
	}
	return b.admit(key, hash, item, l)
}

func (b *Buffer[K, T]) keyOf(item T) (key K, ok bool) {
	if b.config.Key == nil {
		return key, true
	}
	key, ok = b.config.Key(item)
	return key, ok && key == key //nolint:gocritic // A NaN could never be found again.
}

// fold merges an item into the pending entry of its key.
func (b *Buffer[K, T]) fold(e *entry[K, T], item T, l *lane[K, T]) Outcome {
	if e.lane != l {
		e.lane.remove(e)
		l.push(e)
		l.peak = max(l.peak, l.pending)
	}
	if b.config.Mode == DedupSet {
		b.stats.Deduped++
		return Deduped
	}

	old := e.item
	e.item = item
	b.stats.Replaced++
	b.unreported.replaced++
	if b.config.OnReplace != nil {
		b.config.OnReplace(Replacement[K, T]{Old: old, New: item, Key: e.key, Lane: l.Name})
	}
	return Replaced
}

func (b *Buffer[K, T]) admit(key K, hash uint64, item T, l *lane[K, T]) Outcome {
	b.insert(key, hash, item, l)
	b.stats.Enqueued++
	if b.pending > b.config.Capacity {
		b.shed(b.lanes.nextLoser())
	}
	// Peaks are taken after the overflow is paid, to stay within the capacity.
	b.stats.peak = max(b.stats.peak, b.pending)
	l.peak = max(l.peak, l.pending)

	if newest := l.sightings.last; newest == nil || newest.seen != b.seq {
		return Dropped
	}
	return Enqueued
}

// shed makes a lane pay for an overflow.
func (b *Buffer[K, T]) shed(l *lane[K, T]) {
	switch {
	case b.config.Overflow == DropBuffer:
		for l.pending > 0 {
			b.evict(l.sightings.first, ReasonDropBuffer)
		}
	case b.config.Overflow == DropNewest:
		b.evict(l.sightings.last, ReasonDropNewest)
	case b.config.Mode == Queue:
		b.evict(l.sightings.first, ReasonDropOldest)
	default:
		b.evict(l.sightings.first, ReasonEvictLRU)
	}
}

func (b *Buffer[K, T]) evict(e *entry[K, T], reason Reason) {
	l := e.lane
	key, item := b.remove(e)
	b.reportDrop(l, Drop[K, T]{Reason: reason, Item: item, Key: key, Lane: l.Name})
}

// reportDrop takes a nil lane for an item whose lane does not exist: what is
// never admitted must not use up one of MaxLanes.
func (b *Buffer[K, T]) reportDrop(l *lane[K, T], drop Drop[K, T]) {
	if l != nil {
		l.dropped++
	}
	b.stats.Dropped++
	b.stats.droppedByReason[drop.Reason]++
	b.unreported.dropped++
	if b.config.OnDrop != nil {
		b.config.OnDrop(drop)
	}
}
