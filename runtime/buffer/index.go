package buffer

import (
	"hash/maphash"
	"math/bits"
)

// pageSize is how many buckets are allocated together.
const pageSize = 256

// index finds a pending entry by its key. It is not a Go map because a full
// buffer adds and removes a key for most items: a map would hash three times
// for that, and now and then allocate to be rid of its deleted slots.
//
// It grows by linear hashing, one bucket at a time, so no call rehashes it all.
type index[K comparable, T any] struct {
	seed maphash.Seed
	// Each bucket heads a chain of entries through entry.chain.
	pages []*[pageSize]*entry[K, T]
	// buckets is how many are in use: at least one, and twice the entries.
	buckets, entries uint64
	// mask is the smallest run of ones that covers every bucket's number.
	mask uint64
}

func newIndex[K comparable, T any]() *index[K, T] {
	return &index[K, T]{seed: maphash.MakeSeed(), pages: []*[pageSize]*entry[K, T]{{}}, buckets: 1}
}

// find returns the key's entry or nil, and the hash to add it under.
func (x *index[K, T]) find(key K) (*entry[K, T], uint64) {
	hash := maphash.Comparable(x.seed, key)
	e := *x.bucket(hash)
	for e != nil && (e.hash != hash || e.key != key) {
		e = e.chain
	}
	return e, hash
}

// add expects e.hash to be set, and its key to be absent.
func (x *index[K, T]) add(e *entry[K, T]) {
	x.entries++
	for x.buckets < 2*x.entries {
		x.split()
	}
	x.link(e)
}

// remove expects e to be present.
func (x *index[K, T]) remove(e *entry[K, T]) {
	at := x.bucket(e.hash)
	for *at != e {
		at = &(*at).chain
	}
	*at = e.chain
	x.entries--
}

func (x *index[K, T]) link(e *entry[K, T]) {
	head := x.bucket(e.hash)
	e.chain, *head = *head, e
}

func (x *index[K, T]) bucket(hash uint64) **entry[K, T] {
	n := hash & x.mask
	if n >= x.buckets {
		// That bucket has yet to be split off from this one.
		n &= x.mask >> 1
	}
	return &x.pages[n/pageSize][n%pageSize]
}

// split adds a bucket, and shares out the one that has stood in for it.
func (x *index[K, T]) split() {
	added := x.buckets
	if added%pageSize == 0 {
		x.pages = append(x.pages, new([pageSize]*entry[K, T]))
	}
	x.mask = 1<<bits.Len64(added) - 1
	standIn := x.bucket(added)
	x.buckets++

	e := *standIn
	*standIn = nil
	for e != nil {
		next := e.chain
		x.link(e)
		e = next
	}
}
