package mediator

import "context"

// documentWeight stands for what a document costs beside its text, so that tiny ones are bounded too.
const documentWeight = 1024

// window bounds the bytes between the loader and the commit. It admits a document whenever it is
// not full, so one that is larger than the whole window need not wait for an empty pipeline.
type window struct {
	monitor
	used, limit int64
}

// wait returns once there is room.
func (w *window) wait(ctx context.Context) error {
	w.Lock()
	defer w.Unlock()
	return w.await(ctx, func() bool { return w.used < w.limit })
}

// weigh sets a document's share, and reports whether there is still room.
func (w *window) weigh(doc *Document, weight int64) bool {
	w.Lock()
	defer w.Unlock()
	w.used += weight - doc.weight
	doc.weight = weight
	if w.used >= w.limit {
		return false
	}
	w.notify()
	return true
}
