package manifest_test

import (
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/internal/manifest"
)

const job = `apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata: {name: handbook}
spec:
  knowledgeBase: handbook
  sources:
    - name: docs
      files: {path: ./città}
`

func read(t *testing.T, text string) (*manifest.Set, error) {
	set := &manifest.Set{}
	return set, set.Add(t.Context(), "job.yaml", []byte(text))
}

func TestDefaultsComeFromTheCRD(t *testing.T) {
	set, err := read(t, job+"  chunking: {overlap: 8}\n  heartbeat: null\n  maxRestarts: 0\n")
	if err != nil {
		t.Fatal(err)
	}
	spec := set.Jobs[0].Spec
	got := []any{spec.Chunking.Size, spec.Chunking.Overlap, spec.Heartbeat.StaleAfter.Value(), *spec.MaxRestarts, *spec.Sources[0].Prune, spec.Sources[0].MaxDocumentSize.Value()}
	if diff := cmp.Diff([]any{int32(256), int32(8), 30 * time.Second, int32(0), true, int64(100 << 20)}, got); diff != "" {
		t.Error(diff)
	}
}

func TestAFileAsPeopleSaveItReadsTheSame(t *testing.T) {
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + job)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want, _ := read(t, job)
	for name, text := range map[string]string{
		"a byte-order mark": "\ufeff" + job,
		"CRLF":              strings.ReplaceAll("---\n"+job+"---\n", "\n", "\r\n"),
		"UTF-16":            string(wide),
		"Windows-1252":      strings.ReplaceAll(job, "à", "\xe0"),
		"among others":      "# comment\n---\n\n---\napiVersion: v1\nkind: Namespace\nmetadata: {name: x}\n---\n" + job,
		"in a list":         "apiVersion: v1\nkind: List\nitems:\n- " + strings.ReplaceAll(job, "\n", "\n  "),
		"from kubectl get":  job + "status: {phase: Completed}\n",
		"JSON with tabs": "{\n\t\"apiVersion\": \"ingest.sluice.dev\\/v1alpha1\", \"kind\": \"IngestionJob\", \"metadata\": {\"name\": \"handbook\"},\n" +
			"\t\"spec\": {\"knowledgeBase\": \"handbook\", \"sources\": [{\"name\": \"docs\", \"files\": {\"path\": \"./citt\\u00e0\"}}]}\n}",
	} {
		got, err := read(t, text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestAFaultNamesTheFileTheFieldAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		job + "  chunkng: {}\n":                                `IngestionJob "handbook": spec.chunkng: unknown field; the fields here are budget, canceled, chunking,`,
		strings.Replace(job, "path:", "pth:", 1):               "spec.sources[0].files.pth: unknown field; the fields here are claimName, path",
		job + "  chunking: {size: big}\n":                      `spec.chunking.size: Invalid value: "string"`,
		job + "  chunking: {unit: words}\n":                    `spec.chunking.unit: Unsupported value: "words": supported values: "tokens", "characters"`,
		job + "  chunking: {size: 64, overlap: 64}\n":          "spec.chunking.overlap: Invalid value: overlap must be below size",
		job + "  heartbeat: {interval: 5 minutes}\n":           "spec.heartbeat.interval: Invalid value: \"5 minutes\": use a positive duration",
		job + "    - {name: docs, files: {path: x}}\n":         "spec.sources[1]: Duplicate value",
		job + "  knowledgeBase: again\n":                       `line 9: key "knowledgeBase" already set`,
		"a: b\napiVersion: v1\nkind: Pod\n---\n" + job + "\t}": "line 13",
		job + "---\n" + job:                                    "given twice",
		strings.Replace(job, "name: hand", "name: Hand", 1):    "metadata.name: Invalid value",
		strings.Replace(job, "{name: hand", "{nam: hand", 1):   `unknown field "metadata.nam"`,
		strings.Replace(job, "v1alpha1", "v1", 1):              "use ingest.sluice.dev/v1alpha1",
		strings.Replace(job, "IngestionJob", "IngestJob", 1):   `kind: "IngestJob" is unknown`,
		"just some words":                                      "no Kubernetes object",
	} {
		if _, err := read(t, text); err == nil || !strings.HasPrefix(err.Error(), "job.yaml: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got: %v", want, err)
		}
	}
}
