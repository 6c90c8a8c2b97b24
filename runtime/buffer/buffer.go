package buffer

import (
	"cmp"
	"fmt"
	"iter"
)

// maxSpare is the most entries that an empty buffer keeps. Up to it, filling
// and emptying allocates nothing; a larger burst gives its memory back.
const maxSpare = 1 << 14

// Buffer holds items T with keys K until they are drained. Use [New].
type Buffer[K comparable, T any] struct {
	// config has its defaults filled in, and a Log that is not nil.
	config Config[K, T]

	lanes laneSet[K, T]
	// index holds exactly the pending entries. A Queue leaves it nil.
	index *index[K, T]
	pool  pool[K, T]
	// pending is the sum over the lanes. It exceeds the capacity only inside
	// Ingest, by one, and no hook sees that.
	pending int
	// seq counts calls of Ingest. It stands in for a clock, so it is never reset.
	seq int64

	// claimsCutShort is whether the handler or the clock ended the last drain
	// on an item served under MinItems.
	claimsCutShort bool
	// unreported is what the next drain to end will return. It is apart from
	// stats so that ResetMetrics does not change a drain's result.
	unreported struct{ dropped, replaced int }

	stats stats
}

// New returns an empty buffer. It reserves no memory for its capacity.
func New[K comparable, T any](config Config[K, T]) (*Buffer[K, T], error) {
	config.Ordering = cmp.Or(config.Ordering, OrderingNone)
	config.Overflow = cmp.Or(config.Overflow, DropOldest)
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("buffer %q: %w", config.Name, err)
	}
	config.Log = orSilent(config.Log).With("buffer", config.Name)

	b := &Buffer[K, T]{config: config}
	b.lanes.byName = make(map[string]*lane[K, T])
	for _, l := range config.Lanes {
		b.lanes.add(l)
	}
	b.resetStorage()
	b.ResetMetrics()
	return b, nil
}

// Name returns the configured name.
func (b *Buffer[K, T]) Name() string { return b.config.Name }

// Len returns the number of pending items.
func (b *Buffer[K, T]) Len() int { return b.pending }

// Cap returns the configured capacity.
func (b *Buffer[K, T]) Cap() int { return b.config.Capacity }

// HasLane reports whether the lane is configured or has ever admitted an item.
func (b *Buffer[K, T]) HasLane(name string) bool { return b.lanes.byName[laneName(name)] != nil }

// LaneCount returns how many lanes count towards [MaxLanes]: those for which
// HasLane is true.
func (b *Buffer[K, T]) LaneCount() int { return len(b.lanes.ranked) }

// Peek returns the pending item of a key, which does not count as a sighting.
// A Queue finds nothing.
func (b *Buffer[K, T]) Peek(key K) (item T, ok bool) {
	if e, _ := b.find(key); e != nil {
		return e.item, true
	}
	return item, false
}

// All yields the pending items and leaves them in place: lane by lane from the
// highest priority, and in order of arrival within each. The buffer must not
// change during the loop.
func (b *Buffer[K, T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, l := range b.lanes.ranked {
			for e := l.arrivals.first; e != nil; e = e.links[byArrival].next {
				if !yield(e.item) {
					return
				}
			}
		}
	}
}

func (b *Buffer[K, T]) find(key K) (e *entry[K, T], hash uint64) {
	if b.index == nil {
		return nil, 0
	}
	return b.index.find(key)
}

func (b *Buffer[K, T]) insert(key K, hash uint64, item T, l *lane[K, T]) {
	e := b.pool.get()
	e.key, e.hash, e.item, e.seen = key, hash, item, b.seq
	l.push(e)
	if b.index != nil {
		b.index.add(e)
	}
	b.pending++
}

// remove takes e out of the buffer. The caller must not use e afterwards.
func (b *Buffer[K, T]) remove(e *entry[K, T]) (K, T) {
	key, item := e.key, e.item
	e.lane.remove(e)
	if b.index != nil {
		b.index.remove(e)
	}
	b.pool.put(e)
	b.pending--
	if b.pending == 0 && b.pool.made > maxSpare {
		b.resetStorage()
	}
	return key, item
}

// resetStorage is for an empty buffer. An index never shrinks, so it is replaced.
func (b *Buffer[K, T]) resetStorage() {
	b.pool = pool[K, T]{}
	if b.config.Mode != Queue {
		b.index = newIndex[K, T]()
	}
}
