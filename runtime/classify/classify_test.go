package classify_test

import (
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/classify"
)

var item = classify.Item{ID: "alerts/fire", Source: "events", Size: 12, Metadata: map[string]any{"tenant": "acme", "rank": int64(3), "score": 0.5}}

func TestKeys(t *testing.T) {
	for expression, want := range map[string]string{
		"":                            "alerts/fire",
		"item.id":                     "alerts/fire",
		"item.source + ':' + item.id": "events:alerts/fire",
		"item.metadata.tenant":        "acme",
		"item.size / 5":               "2",
		"item.metadata.?nothing.orValue(item.id)": "alerts/fire",
		"item.metadata.nothing":                   "error: no such key",
		"item.lane":                               "error: not empty",
		"item.metadata.score":                     "error: this is 0.5",
		strings.Repeat("[1,2,3,4,5,6,7,8,9].map(x, ", 5) + "x" + strings.Repeat(")", 5) + ".size()": "error: cost limit",
	} {
		c, err := classify.Compile(expression, nil)
		if err != nil {
			t.Fatal(err)
		}
		got, err := c.Key(item)
		if cause, fails := strings.CutPrefix(want, "error: "); fails != (err != nil) || fails && !strings.Contains(err.Error(), cause) || !fails && got != want {
			t.Errorf("%s: want %s, got %q and %v", expression, want, got, err)
		}
	}
}

func TestALaneIsTheItemsOwnOrTheFirstThatHolds(t *testing.T) {
	c, err := classify.Compile("", []classify.Rule{
		{Lane: "named"}, {Lane: "failing", When: "item.metadata.nothing == 1"},
		{Lane: "first", When: "item.id.startsWith('alerts/') && item.metadata.rank > 2.5"}, {Lane: "second", When: "item.size > 0"},
	})
	if err != nil {
		t.Fatal(err)
	}
	for want, item := range map[string]classify.Item{"first": item, "own": {ID: "alerts/a", Lane: "own"}, "second": {Size: 1}, "": {}} {
		if got := c.Lane(item); got != want {
			t.Errorf("%+v: want %q, got %q", item, want, got)
		}
	}
}

func TestEachExpressionThatDoesNotCompileIsNamed(t *testing.T) {
	_, err := classify.Compile("item.idd", []classify.Rule{{When: "true"}, {When: "item.id"}, {When: "item.id.("}})
	for _, want := range []string{"spec.key: ", "undefined field 'idd'", `spec.lanes[1].when: "item.id" gives string, where bool`, "spec.lanes[2].when", "column 9"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v should mention %q", err, want)
		}
	}
}
