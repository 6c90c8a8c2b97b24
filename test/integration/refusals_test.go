package integration

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"

	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/test/kube"
)

func TestNonsenseIsRefusedAtApplyAndOnALaptopAlike(t *testing.T) {
	s := newSite(t)
	job := func(more string) string {
		return kube.JobManifest("job", "knowledgeBase: kb, sources: [{name: d, configMap: {name: d}}], "+more)
	}
	source := func(fields string) string { return kube.JobManifest("job", "knowledgeBase: kb, sources: ["+fields+"]") }
	for text, want := range map[string]string{
		job("chunking: {size: 100, overlap: 100}"): "lower overlap or raise size",
		job("chunking: {overlap: 256}"):            "lower overlap or raise size",
		source(""):                                 "give at least one source",
		source("{name: d}"):                        "exactly one of",
		source("{name: d, configMap: {name: d}, files: {path: d}}"):          "exactly one of",
		source("{name: d, push: {}}"):                                        "set mode to continuous",
		job("embedding: {local: {}, hashed: {}}"):                            "give only one of",
		job("heartbeat: {interval: 5 seconds}"):                              "such as 30s",
		job("heartbeat: {interval: 0s}"):                                     "use a positive duration",
		job("heartbeat: {interval: 1m}"):                                     "staleAfter must be longer",
		job("mode: continuous, interval: 1d"):                                "in ms, s, m or h",
		job("interval: 5m"):                                                  "or use schedule",
		job("mode: continuous, schedule: '@daily'"):                          "use interval",
		job("schedule: '60 3 * * *'"):                                        "five cron fields",
		job("schedule: '0 24 * * *'"):                                        "five cron fields",
		job("schedule: '0 0 3 * * *'"):                                       "five cron fields",
		job("schedule: 'TZ=UTC 0 3 * * *'"):                                  "goes in timeZone",
		job("schedule: '@daily', timeZone: Europe/Atlantis"):                 "IANA database",
		job("heartbeat: {interval: 1ms}"):                                    "at least 100ms",
		job("timeZone: UTC"):                                                 "timeZone is for a schedule",
		job("index: {sqlite: {}, postgres: {dsnSecretRef: {name: pg}}}"):     "only one of sqlite",
		source("{name: d, web: {urls: []}}"):                                 "give urls, a sitemap or both",
		job("workers: 2"):                                                    "set workers to 1",
		kube.BufferManifest("b", "mode: queue"):                              "give a capacity",
		kube.BufferManifest("b", "mode: queue, capacity: 1, ordering: fifo"): "remove ordering",
	} {
		out, err := s.Try(text, "apply", "-f", "-")
		local := new(manifest.Set).Add(t.Context(), "file", []byte(text))
		if err == nil || local == nil || !strings.Contains(out, want) || !strings.Contains(local.Error(), want) {
			t.Errorf("%s\nwant %q, got: %s\nand on a laptop: %v", text, want, out, local)
		}
	}

	s.Apply(job("schedule: '*/15 0-6,22 1 JAN-mar Mon', timeZone: America/Argentina/Buenos_Aires"))
	out, _ := s.Try(strings.Replace(job(""), "kb", "other", 1), "apply", "-f", "-")
	s.Must(kube.Mentions(out, "create another job"))
}

func TestEveryManifestOfTheSamplesAndTheManualIsAccepted(t *testing.T) {
	s := newSite(t)
	files, err := filepath.Glob("../../config/samples/*.yaml")
	s.Must(err)
	pages, err := filepath.Glob("../../docs/*.md")
	s.Must(err)
	applied := 0
	for _, file := range slices.Concat(files, pages, []string{"../../README.md"}) {
		text, err := os.ReadFile(file)
		s.Must(err)
		for block := range strings.SplitSeq(string(text), "```") {
			if strings.Contains(block, "apiVersion: ingest.sluice.dev") {
				_, err := s.Try(strings.TrimPrefix(block, "yaml"), "apply", "--dry-run=server", "-f", "-")
				s.Must(err)
				applied++
			}
		}
	}
	if applied < len(files) {
		t.Errorf("only %d manifests were found", applied)
	}
}

func TestOddJobsBlockNoOther(t *testing.T) {
	s := newSite(t)
	s.documents(map[string]string{"a.txt": "apples"})
	s.Apply(kube.JobManifest("never", strings.Replace(plain, "kb", "a", 1)+", schedule: '0 0 30 2 *'"),
		kube.JobManifest("mislabelled", strings.Replace(plain, "kb", "b", 1)+", pod: {labels: {'no such label': x}}"))
	s.Await("never", "Stalled=True/InvalidSchedule", "no such day", "!Failed=")
	s.Await("mislabelled", "phase=Failed", "no such label")

	long := "1." + strings.Repeat("a", 60) + "." + strings.Repeat("b", 190)
	for _, name := range []string{long, long[:252] + "c"} {
		s.Apply(kube.JobManifest(name, plain))
		s.Must(s.work(name).wait())
		s.AwaitGet("service "+s.Await(name, "phase=Completed", "DocsIndexed:1").Status.Service, "8080")
	}
}

func TestEveryFieldIsExplained(t *testing.T) {
	s := newSite(t)
	s.Must(kube.Mentions(s.Do("explain", "ij.spec.schedule"), "Runs never overlap"))
	for _, kind := range []string{"ingestionjobs", "ingressbuffers"} {
		var crd apiextensionsv1.CustomResourceDefinition
		s.Must(yaml.Unmarshal([]byte(s.Do("get", "crd", kind+".ingest.sluice.dev", "-o", "yaml")), &crd))
		var walk func(path string, schema apiextensionsv1.JSONSchemaProps)
		walk = func(path string, schema apiextensionsv1.JSONSchemaProps) {
			if schema.Items != nil {
				schema = *schema.Items.Schema
			}
			for name, field := range schema.Properties {
				if field.Description == "" && name != "metadata" {
					t.Errorf("%s.%s has no description", path, name)
				}
				walk(path+"."+name, field)
			}
		}
		walk(kind, *crd.Spec.Versions[0].Schema.OpenAPIV3Schema)
	}
}
