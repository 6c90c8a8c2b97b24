package buffer

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
)

// Mode says what becomes of an item whose key is already pending.
type Mode string

const (
	// DedupSet keeps the item that came first.
	DedupSet Mode = "dedupSet"
	// LatestByKey keeps the item that came last.
	LatestByKey Mode = "latestByKey"
	// Queue keeps both.
	Queue Mode = "queue"
)

// Ordering is the promise that a keyed mode makes about order within a lane.
type Ordering string

const (
	// OrderingNone promises nothing. It is the default.
	OrderingNone Ordering = "none"
	// OrderingFIFO drains keys in the order in which they entered the lane;
	// seeing a key again does not move it. A Queue is always in order, and
	// warns on each drain if it is given this as well.
	OrderingFIFO Ordering = "fifo"
)

// Overflow says who pays when a new item finds the buffer full.
//
// Except under Reject, the arrival is admitted first. Then the lowest lane
// that holds anything pays, which may cost the arrival itself. Lanes that tie
// for lowest take turns. An item is as old as the last sighting of its key.
type Overflow string

const (
	// DropOldest drops the losing lane's oldest item. It is the default.
	DropOldest Overflow = "dropOldest"
	// DropNewest drops the losing lane's newest item.
	DropNewest Overflow = "dropNewest"
	// DropBuffer drops all that the losing lane holds, oldest first.
	DropBuffer Overflow = "dropBuffer"
	// Reject leaves the arrival with the caller and the contents as they were.
	Reject Overflow = "reject"
)

const (
	// MaxLanes bounds the lanes of a buffer, configured and discovered
	// together, because their names may come from untrusted items.
	MaxLanes = 256
	// DefaultLane is the lane that an empty name stands for.
	DefaultLane = "default"
)

// Lane sets how one class of items is served. A lane that is not configured
// behaves as the zero value does.
type Lane struct {
	Name string
	// Priority puts a lane ahead of lower ones in a drain, and behind them
	// when something must be dropped. It starts at 1, which 0 also means.
	Priority int
	// Weight is the lane's share among those of its priority; 0 means 1.
	// Shares carry over, so they hold however short each drain is, but a lane
	// saves nothing up while it is empty.
	Weight int
	// MinItems is how many items the lane may take in each drain before
	// priority applies. Lanes with such a claim take turns, across drains
	// too. Claims that add up to Budget.MaxItems leave nothing for the rest.
	//
	// When the handler or the clock ends a drain while it is serving claims,
	// the next drain gets no new ones, only what is left of these. Otherwise
	// a run of slow items could keep the highest lane waiting for ever.
	MinItems int
}

// Config describes a buffer of items T with keys K.
//
// The hooks run in the caller's goroutine, once the change that they report
// is made. They may read the buffer, but must not ingest or drain.
type Config[K comparable, T any] struct {
	// Name identifies the buffer in metrics and warnings.
	Name string
	// Mode is required.
	Mode Mode
	// Capacity is required. It bounds the pending items of all lanes together.
	Capacity int
	Ordering Ordering
	Overflow Overflow
	Lanes    []Lane

	// Key returns an item's key, or false to have it dropped as ReasonBadKey.
	// Only a Queue may go without.
	Key func(T) (K, bool)
	// Lane names an item's lane. Without it, every item is in DefaultLane.
	Lane func(T) string

	OnDrainStart func(DrainStart)
	OnDrainEnd   func(DrainStats)
	// OnDrop is called exactly once for each dropped item.
	OnDrop func(Drop[K, T])
	// OnReplace is called when LatestByKey gives up an item for a later one.
	OnReplace func(Replacement[K, T])

	// Log receives warnings about bad keys, budgets and clocks. Nil is silent.
	Log *slog.Logger
}

// Reason says why an item was dropped.
type Reason string

const (
	// ReasonBadKey is for an item with no key, or one unequal to itself (NaN).
	ReasonBadKey Reason = "badKey"
	// ReasonTooManyLanes is for an item whose lane would exceed MaxLanes.
	ReasonTooManyLanes Reason = "tooManyLanes"
	// ReasonEvictLRU is for DropOldest in a keyed mode.
	ReasonEvictLRU Reason = "evictLRU"
	// ReasonDropOldest is for DropOldest in a Queue.
	ReasonDropOldest Reason = "dropOldest"
	// ReasonDropNewest is for DropNewest.
	ReasonDropNewest Reason = "dropNewest"
	// ReasonDropBuffer is for DropBuffer.
	ReasonDropBuffer Reason = "dropBuffer"
)

// Drop reports an item that will never be drained.
type Drop[K comparable, T any] struct {
	Reason Reason
	Item   T
	Key    K // zero for ReasonBadKey
	Lane   string
}

// Replacement reports that New took the place of Old.
type Replacement[K comparable, T any] struct {
	Old, New T
	Key      K
	Lane     string // of New
}

// validate expects the defaults to be filled in.
func (c *Config[K, T]) validate() error {
	switch {
	case c.Mode != DedupSet && c.Mode != LatestByKey && c.Mode != Queue:
		return fmt.Errorf("mode %q is not one of %s, %s and %s", c.Mode, DedupSet, LatestByKey, Queue)
	case c.Capacity < 1:
		return fmt.Errorf("capacity is %d and must be at least 1", c.Capacity)
	case c.Ordering != OrderingNone && c.Ordering != OrderingFIFO:
		return fmt.Errorf("ordering %q is neither %s nor %s", c.Ordering, OrderingNone, OrderingFIFO)
	case c.Overflow != DropOldest && c.Overflow != DropNewest && c.Overflow != DropBuffer && c.Overflow != Reject:
		return fmt.Errorf("overflow %q is not one of %s, %s, %s and %s", c.Overflow, DropOldest, DropNewest, DropBuffer, Reject)
	case c.Key == nil && c.Mode != Queue:
		return fmt.Errorf("mode %s needs a Key function", c.Mode)
	case len(c.Lanes) > MaxLanes:
		return fmt.Errorf("%d lanes are over the limit of %d", len(c.Lanes), MaxLanes)
	}
	names := make(map[string]bool, len(c.Lanes))
	for _, l := range c.Lanes {
		name := laneName(l.Name)
		if names[name] {
			return fmt.Errorf("lane %q is configured twice", name)
		}
		names[name] = true
		if err := l.validate(); err != nil {
			return fmt.Errorf("lane %q: %w", name, err)
		}
	}
	return nil
}

func (l Lane) validate() error {
	if l.Priority < 0 || l.Weight < 0 || l.MinItems < 0 {
		return errors.New("priority, weight and minItems must not be negative")
	}
	// Beyond this, rounding a lane's stride would begin to distort its share.
	if l.Weight > math.MaxInt32 {
		return fmt.Errorf("weight %d is over the limit of %d", l.Weight, math.MaxInt32)
	}
	return nil
}

func orSilent(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}
