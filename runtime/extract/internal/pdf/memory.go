package pdf

import "github.com/tetratelabs/wazero/experimental"

// memory is an instance's memory. Wazero's own copies itself at each small step
// of growth, and on the way to the limit leaves twice the limit as garbage.
type memory struct {
	bytes []byte
	limit uint64
}

func newMemory(_, limit uint64) experimental.LinearMemory { return &memory{limit: limit} }

// Reallocate doubles while that is cheap, and then takes all that it may, of
// which the system provides only the pages that are used.
func (m *memory) Reallocate(size uint64) []byte {
	if size > uint64(cap(m.bytes)) {
		capacity := max(size, 2*uint64(cap(m.bytes)))
		if capacity > m.limit/4 {
			capacity = m.limit
		}
		grown := make([]byte, size, capacity)
		copy(grown, m.bytes)
		m.bytes = grown
	}
	m.bytes = m.bytes[:size]
	return m.bytes
}

// Free leaves it to the garbage collector, as a killed instance may run a little longer.
func (m *memory) Free() {}
