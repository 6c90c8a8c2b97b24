package buffer_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func TestTheBufferAgreesWithAPlainModel(t *testing.T) {
	// A fixed seed makes a failure the fault of the change under test.
	// -rapid.seed explores further.
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		must(t, seed.Set("1"))
	}
	forEach(t, allModes, func(t *testing.T, mode buffer.Mode) {
		forEach(t, policies, func(t *testing.T, policy buffer.Overflow) {
			rapid.Check(t, func(t *rapid.T) {
				p := newPair(t, mode, policy)
				t.Repeat(map[string]func(*rapid.T){"ingest": p.ingestBurst, "drain": p.drain, "": p.check})
			})
		})
	})
}

// pair puts a buffer and a model through the same steps.
type pair struct {
	buffer *buffer.Buffer[string, string]
	model  *model
	drops  []buffer.Drop[string, string]
	// want is counted from the model's outcomes.
	want buffer.Totals
	// reported is want as it stood at the end of the latest drain.
	reported buffer.Totals
}

func newPair(t *rapid.T, mode buffer.Mode, policy buffer.Overflow) *pair {
	p := &pair{}
	c := config{
		Mode: mode, Overflow: policy, Capacity: rapid.IntRange(1, 8).Draw(t, "capacity"),
		Key: keyOf, Lane: laneOf,
		OnDrop: func(d buffer.Drop[string, string]) { p.drops = append(p.drops, d) },
	}
	// Two priorities among up to five lanes make ties the common case.
	for _, name := range []string{"x", "y", "z"}[:rapid.IntRange(0, 3).Draw(t, "lanes")] {
		c.Lanes = append(c.Lanes, buffer.Lane{
			Name:     name,
			Priority: rapid.IntRange(0, 2).Draw(t, "priority"),
			Weight:   rapid.IntRange(0, 4).Draw(t, "weight"),
			MinItems: rapid.IntRange(0, 2).Draw(t, "minItems"),
		})
	}
	var err error
	p.buffer, err = buffer.New(c)
	must(t, err)
	p.model = newModel(c)
	return p
}

var (
	anyLane = rapid.SampledFrom([]string{"x", "y", "z", "", "unknown"})
	anyKey  = rapid.SampledFrom([]string{"a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", ""})
)

func (p *pair) ingestBurst(t *rapid.T) {
	for range rapid.IntRange(1, 12).Draw(t, "burst") {
		p.ingest(t)
	}
}

func (p *pair) ingest(t *rapid.T) {
	p.want.Ingested++
	item := fmt.Sprintf("%s/%s=%d", anyLane.Draw(t, "lane"), anyKey.Draw(t, "key"), p.want.Ingested)
	outcome := p.model.ingest(item)
	same(t, "outcome of "+item, p.buffer.Ingest(item), outcome)

	_, hasKey := keyOf(item)
	switch {
	case outcome == buffer.Deduped:
		p.want.Deduped++
	case outcome == buffer.Replaced:
		p.want.Replaced++
	case outcome == buffer.Rejected:
		p.want.Rejected++
	case hasKey:
		p.want.Enqueued++
	}
	p.want.Dropped = int64(len(p.model.drops))
}

func (p *pair) drain(t *rapid.T) {
	maxItems := rapid.IntRange(1, 6).Draw(t, "maxItems")
	p.model.beginDrain()
	stats := p.buffer.Drain(buffer.Budget{MaxItems: maxItems}, func(item string) bool {
		same(t, "drained item", item, p.model.take())
		p.want.Drained++
		if rapid.Bool().Draw(t, "ingest in the handler") {
			p.ingest(t)
		}
		return true
	})
	p.want.DrainCalls++

	same(t, "stats", stats, buffer.DrainStats{
		Processed: int(p.want.Drained - p.reported.Drained),
		Pending:   len(p.model.items),
		Dropped:   int(p.want.Dropped - p.reported.Dropped),
		Replaced:  int(p.want.Replaced - p.reported.Replaced),
	})
	if stats.Processed > maxItems || stats.Processed < maxItems && stats.Pending > 0 {
		t.Fatalf("a budget of %d items gave %+v", maxItems, stats)
	}
	p.reported = p.want
}

func (p *pair) check(t *rapid.T) {
	same(t, "pending", strings.Join(slices.Collect(p.buffer.All()), " "), strings.Join(p.model.pending(), " "))
	if !slices.Equal(p.drops, p.model.drops) {
		t.Fatalf("drops: got %v, want %v", p.drops, p.model.drops)
	}

	m := p.buffer.Metrics()
	same(t, "totals", m.Totals, p.want)
	same(t, "oldest and newest", [2]int64{m.OldestSeq, m.NewestSeq}, p.model.seqRange())
	droppedAfterAdmission := m.Dropped - m.DroppedByReason[buffer.ReasonBadKey]
	same(t, "drained + dropped + pending", m.Drained+droppedAfterAdmission+int64(m.Pending), m.Enqueued)
	if m.Pending > m.PeakPending || m.PeakPending > m.Capacity {
		t.Fatalf("pending %d, peak %d and capacity %d are out of order", m.Pending, m.PeakPending, m.Capacity)
	}
}

// same is expect without reflection, which would take most of this test's time.
func same[V comparable](t *rapid.T, what string, got, want V) {
	if got != want {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}
