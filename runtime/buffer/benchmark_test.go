package buffer_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"k8s.io/client-go/util/workqueue"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

// Twice as much arrives as is drained, so the buffer stays near its capacity.
const (
	eventsPerDrain = 400
	itemsPerDrain  = 200
	// eventsPerOp is short enough for the contenders to meet the same noise.
	eventsPerOp = 100 * eventsPerDrain
)

type event struct {
	key     string
	version int
}

func (e event) keyOf() (string, bool) { return e.key, true }

// randomEvents draws n events evenly from the keys, the same ones every time.
func randomEvents(keys, n int) []event {
	names := make([]string, keys)
	for i := range names {
		names[i] = fmt.Sprintf("docs/page-%07d.md", i)
	}
	random := rand.New(rand.NewPCG(1, 2))
	events := make([]event, n)
	for i := range events {
		events[i] = event{key: names[random.IntN(keys)], version: i}
	}
	return events
}

func onBuffer(b *buffer.Buffer[string, event]) func([]event) {
	return func(events []event) {
		for i, e := range events {
			b.Ingest(e)
			if (i+1)%eventsPerDrain == 0 {
				b.Drain(buffer.Budget{MaxItems: itemsPerDrain}, discard)
			}
		}
	}
}

// onLockedBuffer pays for the safety that workqueue has built in.
func onLockedBuffer(b *buffer.Buffer[string, event]) func([]event) {
	var mu sync.Mutex
	handle := func(event) bool {
		mu.Unlock()
		defer mu.Lock()
		return true
	}
	return func(events []event) {
		for i, e := range events {
			mu.Lock()
			b.Ingest(e)
			if (i+1)%eventsPerDrain == 0 {
				b.Drain(buffer.Budget{MaxItems: itemsPerDrain}, handle)
			}
			mu.Unlock()
		}
	}
}

func onWorkqueue(q workqueue.TypedInterface[string]) func([]event) {
	return func(events []event) {
		for i, e := range events {
			q.Add(e.key)
			if (i+1)%eventsPerDrain == 0 {
				for range min(itemsPerDrain, q.Len()) {
					key, _ := q.Get()
					q.Done(key)
				}
			}
		}
	}
}

// contender keeps its own account, since the benchmark's timer covers them all.
type contender struct {
	name   string
	play   func([]event)
	spent  time.Duration
	allocs uint64
}

func (c *contender) measure(events []event) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	c.play(events)
	c.spent += time.Since(start)
	runtime.ReadMemStats(&after)
	c.allocs += after.Mallocs - before.Mallocs
}

// BenchmarkAgainstWorkqueue plays the same events to a buffer and to client-go's
// workqueue. The reference case is capacity=5000, with 20,000 keys. The others
// keep its four keys a slot, to show how the cost of an event follows the size.
func BenchmarkAgainstWorkqueue(b *testing.B) {
	for _, capacity := range []int{500, 5000, 50_000, 500_000} {
		b.Run(fmt.Sprint("capacity=", capacity), func(b *testing.B) { compare(b, capacity) })
	}
}

func compare(b *testing.B, capacity int) {
	newBuffer := func() *buffer.Buffer[string, event] {
		buf, err := buffer.New(buffer.Config[string, event]{Mode: buffer.LatestByKey, Capacity: capacity, Key: event.keyOf})
		must(b, err)
		return buf
	}
	q := workqueue.NewTyped[string]()
	defer q.ShutDown()
	ours := &contender{name: "buffer", play: onBuffer(newBuffer())}
	theirs := &contender{name: "workqueue", play: onWorkqueue(q)}
	contenders := []*contender{ours, {name: "locked", play: onLockedBuffer(newBuffer())}, theirs}

	events := randomEvents(4*capacity, max(8*capacity, 10*eventsPerOp))
	for _, c := range contenders {
		c.play(events) // Filling up is not the steady state.
	}
	runtime.GC()

	ops, played := slices.Collect(slices.Chunk(events, eventsPerOp)), 0
	for i := 0; b.Loop(); i++ {
		op := ops[i%len(ops)]
		for _, c := range contenders {
			c.measure(op)
		}
		played += len(op)
	}

	b.ReportMetric(0, "ns/op") // It would be the sum over the contenders.
	for _, c := range contenders {
		b.ReportMetric(float64(c.spent)/float64(played), c.name+"-ns/event")
		b.ReportMetric(float64(c.allocs)/float64(played), c.name+"-allocs/event")
	}
	b.ReportMetric(float64(theirs.spent)/float64(ours.spent), "workqueue/buffer")
}
