package mediator

import (
	"sync"
	"time"
)

// activity tells a run that is idle from one that has hung.
type activity struct {
	mu sync.Mutex
	// documents are between the loader and their commit; chores are listings, set-up and sweeps.
	documents, chores int
	lastProgress      time.Time
}

// advance records progress, in which some documents may have left the pipeline.
func (a *activity) advance(settled int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.documents -= settled
	a.lastProgress = time.Now()
}

// stir records other signs of life. They count only while no document is under way, or a scan
// every minute would hide an embedder that has hung.
func (a *activity) stir(documents, chores int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.documents == 0 {
		a.lastProgress = time.Now()
	}
	a.documents += documents
	a.chores += chores
}

// chore runs do as work that must not take for ever.
func (a *activity) chore(do func() error) error {
	a.stir(0, 1)
	defer a.stir(0, -1)
	return do()
}

// rest runs do, from inside a chore, as a wait that may.
func (a *activity) rest(do func() error) error {
	a.stir(0, -1)
	defer a.stir(0, 1)
	return do()
}

func (a *activity) report(s *Status) {
	a.mu.Lock()
	defer a.mu.Unlock()
	s.LastProgress = a.lastProgress
	s.Working = a.documents+a.chores > 0 && s.Phase == PhaseRunning && s.Waiting == ""
}
