package buffer

import (
	"cmp"
	"slices"
)

// round is the virtual time in which a busy lane is served as often as its
// weight says. Weights up to 16 divide it, and the rest lose under a part in
// a hundred million to rounding.
const round int64 = 720720 << 40

// lane holds the pending items of one name.
type lane[K comparable, T any] struct {
	// Lane has its defaults filled in.
	Lane

	// Each list holds every entry of the lane; pending is their length.
	arrivals, sightings list[K, T]
	pending             int

	// owed is what is left of MinItems in the current drain.
	owed int
	// stride is the virtual time between two of the lane's items, and wait is
	// what is left of it: 0 <= wait <= stride.
	stride, wait int64
	// claimedAt and lostAt are the turns at which the lane last used its
	// claim and last paid for an overflow. Among rivals the earliest is next,
	// which is a rotation that lanes can join and leave freely.
	claimedAt, lostAt int64

	// These are only reported; no decision reads them.
	peak             int
	drained, dropped int64
}

func laneName(name string) string { return cmp.Or(name, DefaultLane) }

func (l *lane[K, T]) push(e *entry[K, T]) {
	e.lane = l
	l.arrivals.push(e, byArrival)
	l.sightings.push(e, bySighting)
	l.pending++
}

func (l *lane[K, T]) remove(e *entry[K, T]) {
	l.arrivals.remove(e, byArrival)
	l.sightings.remove(e, bySighting)
	l.pending--
}

// laneSet decides which lane is served next and which one loses.
type laneSet[K comparable, T any] struct {
	// ranked holds every lane, by falling priority and then by age. A lane
	// stays when it is empty, since its counters are still wanted.
	ranked []*lane[K, T]
	// byName holds the same lanes as ranked.
	byName map[string]*lane[K, T]
	// claimants are the lanes with MinItems, in the order of configuration.
	claimants []*lane[K, T]
	// turn is the latest value given to a claimedAt or a lostAt.
	turn int64
}

func (s *laneSet[K, T]) add(config Lane) *lane[K, T] {
	config.Name = laneName(config.Name)
	config.Priority = cmp.Or(config.Priority, 1)
	config.Weight = cmp.Or(config.Weight, 1)
	l := &lane[K, T]{Lane: config, stride: round / int64(config.Weight)}

	at := len(s.ranked)
	for at > 0 && s.ranked[at-1].Priority < l.Priority {
		at--
	}
	s.ranked = slices.Insert(s.ranked, at, l)
	s.byName[l.Name] = l
	if l.MinItems > 0 {
		s.claimants = append(s.claimants, l)
	}
	return l
}

func (s *laneSet[K, T]) renewClaims() {
	for _, l := range s.claimants {
		l.owed = l.MinItems
	}
}

// nextClaimant spends one item of some lane's MinItems. It returns nil when no
// lane has both a claim and an item.
func (s *laneSet[K, T]) nextClaimant() *lane[K, T] {
	var next *lane[K, T]
	for _, l := range s.claimants {
		if l.owed > 0 && l.pending > 0 && (next == nil || l.claimedAt < next.claimedAt) {
			next = l
		}
	}
	if next != nil {
		s.turn++
		next.claimedAt = s.turn
		next.owed--
	}
	return next
}

// nextByPriority picks among the highest lanes that hold anything; some lane
// must. The shortest wait is next, which interleaves the lanes where a quota
// for each would serve them in runs. An empty lane's wait runs out and stays
// at zero, so no lane saves up turns or is left owing them.
func (s *laneSet[K, T]) nextByPriority() *lane[K, T] {
	var next *lane[K, T]
	for _, l := range s.ranked {
		if next != nil && l.Priority < next.Priority {
			break
		}
		if l.pending > 0 && (next == nil || l.wait < next.wait) {
			next = l
		}
	}
	passed := next.wait
	for _, l := range s.ranked {
		if l.Priority == next.Priority {
			l.wait = max(l.wait-passed, 0)
		}
	}
	next.wait = next.stride
	return next
}

// nextLoser picks among the lowest lanes that hold anything; some lane must.
func (s *laneSet[K, T]) nextLoser() *lane[K, T] {
	var loser *lane[K, T]
	for _, l := range slices.Backward(s.ranked) {
		if loser != nil && l.Priority > loser.Priority {
			break
		}
		if l.pending > 0 && (loser == nil || l.lostAt <= loser.lostAt) {
			loser = l
		}
	}
	s.turn++
	loser.lostAt = s.turn
	return loser
}
