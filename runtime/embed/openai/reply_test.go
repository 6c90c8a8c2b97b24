package openai_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/embed/openai"
)

// In base64, 1 and 0 are AACAPwAAAAA=, and 0 and 1 are AAAAAAAAgD8=.
func TestReadsEveryFormOfReply(t *testing.T) {
	for name, body := range map[string]string{
		"base64":        `{"data":[{"object":"embedding","index":0,"embedding":"AACAPwAAAAA="},{"index":1,"embedding":"AAAAAAAAgD8="}]}`,
		"escaped":       `{"data":[{"index":0,"embedding":"AACAPwAAAAA\u003d"},{"index":1,"embedding":"AAAAAAAAgD8="}]}`,
		"arrays":        "{\"data\": [{\"embedding\" : [\n 1.0,\n -0e0\n], \"index\": 0}, {\"index\": 1, \"embedding\": [0, 1]}]}",
		"out of order":  `{"data":[{"index":1,"embedding":[0,1]},{"index":0,"embedding":[1,0]}]}`,
		"no index of 0": `{"data":[{"embedding":[1,0]},{"index":1,"embedding":[0,1]}]}`,
		"not unit":      `{"model":"embedding","data":[{"index":0,"embedding":[4,0]},{"index":1,"embedding":[0,0.5]}]}`,
	} {
		w := &wire{answer: always(reply{status: 200, body: body})}
		got, err := w.open(t, openai.Options{MaxAttempts: 1}).Embed(t.Context(), numbered(2))
		if diff := cmp.Diff([][]float32{{1, 0}, {0, 1}}, got); err != nil || diff != "" {
			t.Errorf("%s: error = %v, vectors (-want +got):\n%s", name, err, diff)
		}
	}
}

func TestNeverReturnsAWrongReply(t *testing.T) {
	second := func(row string) string { return `{"data":[{"index":0,"embedding":[1,0]},` + row + `]}` }
	for _, test := range []struct{ body, says string }{
		{`{"data":[{"index":0,"embedding":[1,0]}]}`, "1 vectors for 2 texts"},
		{second(`{"index":0,"embedding":[0,1]}`), "index 0 twice"},
		{second(`{"index":2,"embedding":[0,1]}`), "index 2"},
		{second(`{"index":-1,"embedding":[0,1]}`), "index -1"},
		{second(`{"index":1,"embedding":null}`), "no embedding"},
		{second(`{"index":1,"embedding":0}`), "neither"},
		{second(`{"index":1,"embedding":[]}`), "neither"},
		{second(`{"index":1,"embedding":"AACAPwAA"}`), "neither"},
		{second(`{"index":1,"embedding":"!"}`), "neither"},
		{second(`{"index":1,"embedding":[0,1,0]}`), "2 and 3 dimensions"},
		{`{"data":[{"index":0,"embedding":[1]},{"index":1,"embedding":[1]}]}`, "not the 2 asked for"},
		{`{"data":[{"index":0,"embedding":"AACA`, "not the JSON"},
		{`{"error":"no such route"}`, "no such route"},
		{"", "not the JSON"},
		{second(`{"index":1,"embedding":[0,1]}`) + strings.Repeat(" ", 2<<20), "is over"},
	} {
		bubble(t, test.says, func(t *testing.T) {
			w := &wire{answer: always(reply{status: 200, body: test.body})}
			_ = mustFail(t, w.open(t, openai.Options{Dimensions: 2}), numbered(2), nil, test.says)
			wantAtMost(t, w, 5)
		})
	}
}

func TestNeverReturnsAVectorWithoutADirection(t *testing.T) {
	for _, vector := range []string{`[NaN,1]`, `[null,1]`, `[-Infinity,1]`, `[1e99,1]`, `[0,0]`, `"AADAfwAAgD8="`, `"AACAfwAAgD8="`} {
		bubble(t, vector, func(t *testing.T) {
			w := &wire{answer: always(reply{status: 200, body: `{"data":[{"index":0,"embedding":` + vector + `}]}`})}
			_ = mustFail(t, w.open(t, openai.Options{}), numbered(1), nil, "zero, NaN or infinite")
		})
	}
}

func TestAsksAgainAfterAGarbledReply(t *testing.T) {
	bubble(t, "cut short", func(t *testing.T) {
		w := &wire{answer: first(1, reply{status: 200, body: `{"data":[`})}
		mustEmbed(t, w.open(t, openai.Options{}), numbered(2))
		wantSizes(t, w, 2, 2)
	})
}

func TestTheFirstReplyFixesTheDimensions(t *testing.T) {
	w := &wire{}
	e := w.open(t, openai.Options{})
	mustEmbed(t, e, numbered(1))
	w.server.Dimensions = 8
	_ = mustFail(t, e, numbered(1), nil, "384 dimensions, and now of 8")
}
