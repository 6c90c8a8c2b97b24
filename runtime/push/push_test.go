package push_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/push"
	"github.com/sluice-operator/sluice/runtime/source"
)

const clean = `{"id": "a", "text": "café\nau lait", "lane": "urgent", "metadata": {"n": 9007199254740993}}

{"id": "b", "delete": true, "text": null}
{"id": "c", "text": ""}
`

func TestLinesAsPeopleSaveThem(t *testing.T) {
	want := []index.Event{
		{Item: source.Item{ID: "a", Lane: "urgent", Size: 13, Metadata: map[string]any{"n": int64(1<<53 + 1)}}, Text: "café\nau lait"},
		{Item: source.Item{ID: "b", Deleted: true}},
		{Item: source.Item{ID: "c"}},
	}
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	if err != nil {
		t.Fatal(err)
	}
	for name, body := range map[string]string{
		"clean": clean, "mark": "\uFEFF" + clean, "marks": strings.ReplaceAll(clean, "\n", "\n\uFEFF"), "UTF-16": wide,
		"CRLF": strings.ReplaceAll(clean, "\n", " \r\n"), "no last line end": strings.TrimSpace(clean),
	} {
		events, lines, err := push.Parse([]byte(body))
		if diff := cmp.Diff([]any{want, []int{1, 3, 4}, nil}, []any{events, lines, err}); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestABadLineIsNamedWithItsCause(t *testing.T) {
	for line, want := range map[string]string{
		`{"id": "a", "text": "x"`:                                            "one JSON object: unexpected end",
		`[{"id": "a", "text": "x"}]`:                                         "one JSON object",
		`{"id": "a", "text": "x"} {}`:                                        "one JSON object",
		`{"id": "a", "txt": "x"}`:                                            `unknown field "txt"`,
		`{"id": "a", "id": "b", "text": "x"}`:                                `duplicate field "id"`,
		`{"id": 7, "text": "x"}`:                                             "id must be a JSON string, not number",
		`{"id": "a", "text": "", "metadata": 1}`:                             "metadata must be a JSON object",
		`{"text": "x"}`:                                                      "id is missing",
		`{"id": "a"}`:                                                        "text is missing",
		`{"id": "a\u0000", "text": "x"}`:                                     "NUL",
		`{"id": "a", "text": "x", "delete": true}`:                           "either text or delete",
		`{"id": "` + strings.Repeat("x", 1025) + `", "text": ""}`:            "limit of 1024",
		`{"id": "a", "text": "", "lane": "` + strings.Repeat("x", 64) + `"}`: "limit of 63",
		`{"id": "a", "text": "", "metadata": {"k": "` + strings.Repeat("x", 65536) + `"}}`:                        "limit of 64 KiB",
		`{"id": "a", "text": "", "metadata": {"k": ` + strings.Repeat("[", 512) + strings.Repeat("]", 512) + `}}`: "limit of 512",
	} {
		events, _, err := push.Parse([]byte(clean + line))
		if err == nil || events != nil || !strings.HasPrefix(err.Error(), "line 5: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: want %q, got %v", line, want, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(clean))
	f.Add([]byte(`{"id": "\ud800", "text": "\u0000"}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		events, lines, _ := push.Parse(body)
		for i, e := range events {
			if e.ID == "" || len(e.ID) > source.MaxIDLength || !utf8.ValidString(e.ID+e.Text) || int(e.Size) != len(e.Text) || lines[i] <= i {
				t.Errorf("line %d: %+v", lines[i], e)
			}
		}
	})
}
