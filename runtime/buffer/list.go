package buffer

// order selects one of the two lists that each entry is in.
type order int

const (
	// byArrival is the order of draining. OrderingNone uses it too: draining
	// by sighting would never reach a key that keeps being seen.
	byArrival order = iota
	// bySighting is the order of eviction: ascending entry.seen.
	bySighting
	orders
)

// entry is a pending item. It carries its own links, so that it can leave the
// middle of a lane without a search and be reused without allocating.
type entry[K comparable, T any] struct {
	links [orders]struct{ prev, next *entry[K, T] }
	lane  *lane[K, T]
	// chain and hash belong to the index, so a Queue leaves them zero.
	chain *entry[K, T]
	hash  uint64
	// seen is the sequence number of the last Ingest of this key.
	seen int64
	key  K
	item T
}

// list threads entries through their links of one order.
type list[K comparable, T any] struct {
	// Both are nil or neither is.
	first, last *entry[K, T]
}

func (l *list[K, T]) push(e *entry[K, T], o order) {
	e.links[o].prev, e.links[o].next = l.last, nil
	if l.last == nil {
		l.first = e
	} else {
		l.last.links[o].next = e
	}
	l.last = e
}

func (l *list[K, T]) remove(e *entry[K, T], o order) {
	prev, next := e.links[o].prev, e.links[o].next
	if prev == nil {
		l.first = next
	} else {
		prev.links[o].next = next
	}
	if next == nil {
		l.last = prev
	} else {
		next.links[o].prev = prev
	}
}

// pool keeps entries for reuse.
type pool[K comparable, T any] struct {
	// free chains the spare entries through their byArrival links. They are
	// otherwise zero, so that they keep no item from the garbage collector.
	free *entry[K, T]
	// made counts the entries that exist, spare or pending.
	made int
}

func (p *pool[K, T]) get() *entry[K, T] {
	e := p.free
	if e == nil {
		p.made++
		return new(entry[K, T])
	}
	p.free = e.links[byArrival].next
	return e
}

func (p *pool[K, T]) put(e *entry[K, T]) {
	*e = entry[K, T]{}
	e.links[byArrival].next = p.free
	p.free = e
}
