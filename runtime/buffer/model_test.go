package buffer_test

import (
	"cmp"
	"slices"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

// model is the buffer written the slow and obvious way: one slice of items,
// searched afresh for every decision.
type model struct {
	config config
	// items are in order of entry into their lanes.
	items []modelItem
	// lanes are in order of appearance, which settles ties.
	lanes []*modelLane
	// losers and claimants list lanes from the least to the most recent turn.
	losers, claimants []*modelLane
	seq               int64
	drops             []buffer.Drop[string, string]
}

type modelItem struct {
	item, key string
	lane      *modelLane
	seen      int64
}

// modelRound is divisible by every weight that the property draws.
const modelRound = 12

type modelLane struct {
	buffer.Lane
	// due is when the lane's next share starts, on the clock of its priority;
	// now is that clock.
	due, now int
	claimed  int
}

func newModel(c config) *model {
	m := &model{config: c}
	for _, l := range c.Lanes {
		m.addLane(l)
	}
	return m
}

func (m *model) addLane(l buffer.Lane) *modelLane {
	l.Priority, l.Weight = max(l.Priority, 1), max(l.Weight, 1)
	lane := &modelLane{Lane: l}
	for _, peer := range m.lanes {
		if peer.Priority == l.Priority {
			lane.now = peer.now
		}
	}
	m.lanes = append(m.lanes, lane)
	return lane
}

func (m *model) laneNamed(name string) *modelLane {
	if i := slices.IndexFunc(m.lanes, func(l *modelLane) bool { return l.Name == name }); i >= 0 {
		return m.lanes[i]
	}
	return m.addLane(buffer.Lane{Name: name})
}

func (m *model) itemsOf(l *modelLane) []modelItem {
	return slices.DeleteFunc(slices.Clone(m.items), func(it modelItem) bool { return it.lane != l })
}

func (m *model) busyLanes() []*modelLane {
	return slices.DeleteFunc(slices.Clone(m.lanes), func(l *modelLane) bool { return len(m.itemsOf(l)) == 0 })
}

func (m *model) remove(it modelItem) {
	m.items = slices.DeleteFunc(m.items, func(other modelItem) bool { return other == it })
}

func (m *model) ingest(item string) buffer.Outcome {
	m.seq++
	name := cmp.Or(laneOf(item), buffer.DefaultLane)
	key, ok := keyOf(item)
	if !ok {
		m.drops = append(m.drops, buffer.Drop[string, string]{Reason: buffer.ReasonBadKey, Item: item, Lane: name})
		return buffer.Dropped
	}
	if i := slices.IndexFunc(m.items, func(it modelItem) bool { return it.key == key }); i >= 0 && m.config.Mode != buffer.Queue {
		return m.repeat(i, item, m.laneNamed(name))
	}
	if len(m.items) == m.config.Capacity && m.config.Overflow == buffer.Reject {
		return buffer.Rejected
	}
	arrival := modelItem{item: item, key: key, lane: m.laneNamed(name), seen: m.seq}
	m.items = append(m.items, arrival)
	if len(m.items) > m.config.Capacity {
		m.overflow()
	}
	if slices.Contains(m.items, arrival) {
		return buffer.Enqueued
	}
	return buffer.Dropped
}

func (m *model) repeat(i int, item string, lane *modelLane) buffer.Outcome {
	outcome := buffer.Deduped
	m.items[i].seen = m.seq
	if m.config.Mode == buffer.LatestByKey {
		m.items[i].item, outcome = item, buffer.Replaced
	}
	if it := m.items[i]; it.lane != lane {
		m.remove(it)
		it.lane = lane
		m.items = append(m.items, it)
	}
	return outcome
}

// takeTurn picks the candidate that has gone longest without a turn.
func takeTurn(history *[]*modelLane, candidates []*modelLane) *modelLane {
	next := slices.MinFunc(candidates, func(a, b *modelLane) int {
		return slices.Index(*history, a) - slices.Index(*history, b)
	})
	*history = append(slices.DeleteFunc(*history, func(l *modelLane) bool { return l == next }), next)
	return next
}

func byPriority(a, b *modelLane) int { return a.Priority - b.Priority }

func tiedWith(l *modelLane, lanes []*modelLane) []*modelLane {
	return slices.DeleteFunc(slices.Clone(lanes), func(other *modelLane) bool { return other.Priority != l.Priority })
}

func (m *model) overflow() {
	busy := m.busyLanes()
	victims := m.itemsOf(takeTurn(&m.losers, tiedWith(slices.MinFunc(busy, byPriority), busy)))
	slices.SortFunc(victims, func(a, b modelItem) int { return cmp.Compare(a.seen, b.seen) })

	reason := buffer.Reason(m.config.Overflow)
	switch m.config.Overflow {
	case buffer.DropNewest:
		victims = victims[len(victims)-1:]
	case buffer.DropOldest:
		victims = victims[:1]
		if m.config.Mode != buffer.Queue {
			reason = buffer.ReasonEvictLRU
		}
	}
	for _, it := range victims {
		m.remove(it)
		m.drops = append(m.drops, buffer.Drop[string, string]{Reason: reason, Item: it.item, Key: it.key, Lane: it.lane.Name})
	}
}

func (m *model) beginDrain() {
	for _, l := range m.lanes {
		l.claimed = 0
	}
}

// take removes the item that a drain should hand over next.
func (m *model) take() string {
	it := m.itemsOf(m.nextLane())[0]
	m.remove(it)
	return it.item
}

func (m *model) nextLane() *modelLane {
	owed := slices.DeleteFunc(m.busyLanes(), func(l *modelLane) bool { return l.claimed == l.MinItems })
	if len(owed) > 0 {
		next := takeTurn(&m.claimants, owed)
		next.claimed++
		return next
	}
	busy := m.busyLanes()
	next := slices.MinFunc(tiedWith(slices.MaxFunc(busy, byPriority), busy), func(a, b *modelLane) int {
		return max(a.due, a.now) - max(b.due, b.now)
	})
	now := max(next.due, next.now)
	for _, l := range tiedWith(next, m.lanes) {
		l.now = now
	}
	next.due = now + modelRound/next.Weight
	return next
}

// pending lists the items as Buffer.All does.
func (m *model) pending() (items []string) {
	lanes := slices.Clone(m.lanes)
	slices.SortStableFunc(lanes, func(a, b *modelLane) int { return byPriority(b, a) })
	for _, l := range lanes {
		for _, it := range m.itemsOf(l) {
			items = append(items, it.item)
		}
	}
	return items
}

func (m *model) seqRange() [2]int64 {
	if len(m.items) == 0 {
		return [2]int64{}
	}
	bounds := [2]int64{m.seq, 0}
	for _, it := range m.items {
		bounds = [2]int64{min(bounds[0], it.seen), max(bounds[1], it.seen)}
	}
	return bounds
}
