package buffer_test

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

// Items in these tests are strings of the form "lane/key=version", where the
// lane and the version are optional, so that a scenario fits on one line.
type config = buffer.Config[string, string]

func laneOf(item string) string {
	if lane, _, ok := strings.Cut(item, "/"); ok {
		return lane
	}
	return ""
}

func keyOf(item string) (string, bool) {
	key, _, _ := strings.Cut(item[strings.IndexByte(item, '/')+1:], "=")
	return key, key != ""
}

var (
	keyedModes = []buffer.Mode{buffer.DedupSet, buffer.LatestByKey}
	allModes   = []buffer.Mode{buffer.DedupSet, buffer.LatestByKey, buffer.Queue}
	policies   = []buffer.Overflow{buffer.DropOldest, buffer.DropNewest, buffer.DropBuffer, buffer.Reject}

	highAndLow = []buffer.Lane{{Name: "low"}, {Name: "high", Priority: 2}}
)

// forEach runs a subtest for each value.
func forEach[V any](t *testing.T, values []V, test func(*testing.T, V)) {
	t.Helper()
	for _, v := range values {
		t.Run(fmt.Sprint(v), func(t *testing.T) { test(t, v) })
	}
}

// fixture is a buffer together with what it has reported.
type fixture struct {
	*buffer.Buffer[string, string]
	drops []buffer.Drop[string, string]
	log   warnings
}

// newFixture makes a roomy queue unless c says otherwise.
func newFixture(t *testing.T, c config) *fixture {
	t.Helper()
	f := &fixture{}
	if c.Mode == "" {
		c.Mode = buffer.Queue
	}
	if c.Capacity == 0 {
		c.Capacity = 10_000
	}
	if c.OnDrop == nil {
		c.OnDrop = func(d buffer.Drop[string, string]) { f.drops = append(f.drops, d) }
	}
	c.Key, c.Lane, c.Log = keyOf, laneOf, f.log.logger()
	var err error
	f.Buffer, err = buffer.New(c)
	must(t, err)
	return f
}

// ingest takes items separated by spaces, and returns the last outcome.
func (f *fixture) ingest(items string) (last buffer.Outcome) {
	for item := range strings.FieldsSeq(items) {
		last = f.Ingest(item)
	}
	return last
}

// fill ingests n distinct keys into each lane.
func (f *fixture) fill(n int, lanes ...string) {
	for _, lane := range lanes {
		for i := range n {
			f.Ingest(fmt.Sprintf("%s/%s%d", lane, lane, i))
		}
	}
}

// drain returns the items in the form that ingest takes. 0 drains them all.
func (f *fixture) drain(maxItems int) string {
	var got received
	f.Drain(buffer.Budget{MaxItems: maxItems}, got.handle)
	return got.String()
}

func (f *fixture) pending() string { return strings.Join(slices.Collect(f.All()), " ") }

func (f *fixture) dropped() string {
	var items received
	for _, d := range f.drops {
		items.handle(d.Item)
	}
	return items.String()
}

// received collects what a drain hands over.
type received []string

func (r *received) handle(item string) bool {
	*r = append(*r, item)
	return true
}

func (r *received) String() string { return strings.Join(*r, " ") }

func discard[T any](T) bool { return true }

func perLane(items string) map[string]int {
	counts := map[string]int{}
	for item := range strings.FieldsSeq(items) {
		counts[laneOf(item)]++
	}
	return counts
}

// warnings collects log lines.
type warnings struct{ strings.Builder }

func (w *warnings) logger() *slog.Logger { return slog.New(slog.NewTextHandler(w, nil)) }

func (w *warnings) count() int { return strings.Count(w.String(), "level=WARN") }

// clock moves only when a test moves it.
type clock struct{ now time.Time }

func newClock() *clock { return &clock{now: time.Unix(1_000_000, 0)} }

func (c *clock) read() time.Time { return c.now }

func (c *clock) budget(maxMillis int64) buffer.Budget {
	return buffer.Budget{MaxMillis: &maxMillis, Now: c.read}
}

// taking makes each call of handle last d.
func (c *clock) taking(d time.Duration, handle func(string) bool) func(string) bool {
	return func(item string) bool {
		c.now = c.now.Add(d)
		return handle(item)
	}
}

// failer is what testing.T and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func expect[V any](t failer, what string, got, want V) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func expectError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("got error %v, want one that says %q", err, part)
	}
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}
