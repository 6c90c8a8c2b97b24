package buffer_test

import (
	"strconv"
	"testing"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func TestNewSaysWhatIsWrongWithAConfig(t *testing.T) {
	tooMany := make([]buffer.Lane, buffer.MaxLanes+1)
	for i := range tooMany {
		tooMany[i].Name = strconv.Itoa(i)
	}
	lanes := func(l ...buffer.Lane) func(*config) { return func(c *config) { c.Lanes = l } }
	for _, tc := range []struct {
		name  string
		spoil func(*config)
		want  string
	}{
		{"no mode", func(c *config) { c.Mode = "" }, `mode ""`},
		{"unknown mode", func(c *config) { c.Mode = "stack" }, `mode "stack"`},
		{"no capacity", func(c *config) { c.Capacity = 0 }, "capacity is 0"},
		{"negative capacity", func(c *config) { c.Capacity = -1 }, "capacity is -1"},
		{"unknown ordering", func(c *config) { c.Ordering = "lifo" }, `ordering "lifo"`},
		{"unknown overflow", func(c *config) { c.Overflow = "spill" }, `overflow "spill"`},
		{"keyed mode without keys", func(c *config) { c.Key = nil }, "needs a Key"},
		{"too many lanes", lanes(tooMany...), "257 lanes"},
		{"one lane twice", lanes(buffer.Lane{Name: "a"}, buffer.Lane{Name: "a"}), `"a" is configured twice`},
		{"both names of the default lane", lanes(buffer.Lane{}, buffer.Lane{Name: "default"}), "configured twice"},
		{"negative priority", lanes(buffer.Lane{Priority: -1}), "negative"},
		{"negative weight", lanes(buffer.Lane{Weight: -1}), "negative"},
		{"negative minItems", lanes(buffer.Lane{MinItems: -1}), "negative"},
		{"huge weight", lanes(buffer.Lane{Weight: 1 << 31}), "over the limit"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := config{Name: "edits", Mode: buffer.DedupSet, Capacity: 1, Key: keyOf}
			tc.spoil(&c)
			_, err := buffer.New(c)
			expectError(t, err, tc.want)
			expectError(t, err, `buffer "edits"`)
		})
	}
}

func TestAQueueNeedsOnlyACapacity(t *testing.T) {
	b, err := buffer.New(config{Name: "plain", Mode: buffer.Queue, Capacity: 2})
	must(t, err)
	f := fixture{Buffer: b}
	f.ingest("a b c")

	expect(t, "name", f.Name(), "plain")
	expect(t, "capacity", f.Cap(), 2)
	expect(t, "items in the default lane", f.Metrics().Lanes[buffer.DefaultLane].Pending, 2)
	expect(t, "drained, the oldest having been dropped", f.drain(0), "b c")
}
