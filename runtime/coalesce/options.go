package coalesce

// DefaultMaxControls applies without the [MaxControls] option.
const DefaultMaxControls = 1024

// Option adjusts a coalescer of deltas D.
type Option[D any] func(*options[D])

type options[D any] struct {
	merge       func(older, newer D) D
	maxControls int
}

// Merge folds each batch into one delta. Batches of a session that wait for a
// slow consumer are folded too, unless a control event of any session lies
// between them. Memory is then bounded by the sessions and [MaxControls];
// without Merge, every delta is kept until it is delivered.
//
// The function runs under the coalescer's lock, so it must be quick and must
// not call the coalescer.
func Merge[D any](merge func(older, newer D) D) Option[D] {
	return func(o *options[D]) { o.merge = merge }
}

// MaxControls sets how many control events may wait for delivery; less than 1
// counts as 1. One more ends Run with [ErrBacklog].
func MaxControls[D any](n int) Option[D] {
	return func(o *options[D]) { o.maxControls = max(n, 1) }
}
