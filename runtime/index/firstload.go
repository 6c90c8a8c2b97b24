package index

import (
	"encoding/binary"
	"sync/atomic"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// stored is a Bloom filter of every text in a knowledge base, which only a process that created
// it and is its one writer can have. It spares a first load from asking for each text in vain:
// after every commit, SQLite's readers have to read their pages again.
//
// Its size is fixed. Past a few million texts it says "perhaps" to most, and is merely of no use.
type stored [1 << 18]atomic.Uint32

// bit is one of the two places of a hash, which is as good as random already.
func (s *stored) bit(hash chunk.Hash, n int) (*atomic.Uint32, uint32) {
	place := binary.LittleEndian.Uint32(hash[4*n:])
	return &s[place>>5%uint32(len(s))], 1 << (place % 32)
}

func (s *stored) add(hash chunk.Hash) {
	for n := 0; s != nil && n < 2; n++ {
		word, mask := s.bit(hash, n)
		word.Or(mask)
	}
}

// mayHold is true of every hash for a nil filter.
func (s *stored) mayHold(hash chunk.Hash) bool {
	for n := 0; s != nil && n < 2; n++ {
		if word, mask := s.bit(hash, n); word.Load()&mask == 0 {
			return false
		}
	}
	return true
}
