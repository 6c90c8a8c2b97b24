package extract_test

import (
	"strings"
	"testing"
)

var jsonRecords = map[string]struct {
	json string
	want []string
}{
	"object": {`{"z": 1.50, "a": {"b": true, "c": null, "d": "x\u0000\r\ny"}, "tags": ["p", "", 2], "e": []}`,
		[]string{"z: 1.50\na.b: true\na.d: x\ny\ntags: p, 2\n"}},
	"array":         {`[{"a": 1, "b": [{"c": 2}, {"c": 3}]}, {"a": 4}]`, []string{"a: 1\nb[1].c: 2\nb[2].c: 3\n", "a: 4\n"}},
	"wrapped array": {`{"n": 2, "boats": [{"a": 1}, {"a": 2}], "more": false}`, []string{"n: 2\n", "boats.a: 1\n", "boats.a: 2\n", "more: false\n"}},
	"lines":         {"\uFEFF{\"a\": [{\"b\": 1}, {\"b\": 2}]}\r\n\r\n{\"a\": 3}\r\n", []string{"a[1].b: 1\na[2].b: 2\n", "a: 3\n"}},
	"values":        {`["a", "b"]`, []string{"a\nb\n"}},
}

func TestJSONBecomesKeysAndValues(t *testing.T) {
	for name, c := range jsonRecords {
		t.Run(name, func(t *testing.T) {
			wantOutline(t, wantText(t, "a.json", c.json, strings.Join(c.want, "\n")), c.want...)
		})
	}
}

func TestWhatOnlyResemblesJSONStaysText(t *testing.T) {
	for _, text := range []string{"// why\n{\"a\": 1}", `{"a": 1,}`, "{'a': 1}", "2024-01-01", "{\"a\": 1}\noops\n", "n"} {
		wantText(t, "a.json", text, text)
	}
	wantText(t, "events.log", `{"a": "cut`, `{"a": "cut`)
}

func TestJSONThatIsCutShortOrTooDeepFails(t *testing.T) {
	for _, text := range []string{"{\n\"a\": \"cu", "[1,\n2", "{\"a\": 1}\n{\"a\":\n"} {
		_, err := read(t, "a.jsonl", text)
		wantError(t, err, "line 2", "cut short")
	}
	_, err := read(t, "a.json", strings.Repeat("[", 513)+strings.Repeat("]", 513))
	wantError(t, err, "nested over 512")
}

func FuzzJSON(f *testing.F) {
	for _, c := range jsonRecords {
		f.Add(c.json)
	}
	fuzz(f, "a.json")
}
