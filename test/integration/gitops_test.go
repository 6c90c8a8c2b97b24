package integration

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/test/kube"
)

// press checks which of Argo CD's buttons a job has, and presses one.
func (s *site) press(button, enabled string) {
	s.Helper()
	var actions struct {
		Discovery   string `json:"discovery.lua"`
		Definitions []map[string]string
	}
	s.Must(yaml.UnmarshalStrict([]byte(argoSettings()["resource.customizations.actions.ingest.sluice.dev_IngestionJob"]), &actions))
	job := s.Job("job")
	job.ManagedFields = nil // Argo CD mends the empty objects that Lua turns into arrays; this does not.

	var buttons map[string]struct{ Disabled bool }
	s.Must(runLua(actions.Discovery, job, &buttons))
	maps.DeleteFunc(buttons, func(_ string, b struct{ Disabled bool }) bool { return b.Disabled })
	if got := strings.Join(slices.Sorted(maps.Keys(buttons)), " "); got != enabled {
		s.Errorf("the buttons are %q, not %q", got, enabled)
	}
	i := slices.IndexFunc(actions.Definitions, func(d map[string]string) bool { return d["name"] == button })
	var edited v1alpha1.IngestionJob
	s.Must(runLua(actions.Definitions[i]["action.lua"], job, &edited))
	s.Must(s.Client.Patch(s.Context(), &edited, client.MergeFrom(job)))
}

func TestTheButtonsOfArgoCD(t *testing.T) {
	s := newSite(t)
	release := s.holdIndex()
	s.plainJob("")
	s.work("job")
	s.Await("job", "phase=Running")
	s.press("pause", "cancel pause rerun")
	s.Await("job", "phase=Paused")
	s.press("resume", "cancel rerun resume")
	s.Await("job", "phase=Running")
	s.press("cancel", "cancel pause rerun")
	s.Await("job", "phase=Canceled")
	release()
	for range 2 {
		s.press("rerun", "rerun")
		s.Await("job", "phase=NotStarted")
		s.Must(s.work("job").wait())
		s.Await("job", "phase=Completed")
	}
}

func TestApplyingAgainChangesNothing(t *testing.T) {
	for _, flag := range []string{"--server-side=false", "--server-side"} {
		t.Run(flag, func(t *testing.T) {
			s := newSite(t)
			s.documents(map[string]string{"a.txt": "apples"})
			manifests := kube.BufferManifest("b", "mode: queue, capacity: 1, lanes: [{name: l}]") + "\n---\n" +
				kube.JobManifest("job", plain+", deletionPolicy: Delete, schedule: '@yearly', heartbeat: {interval: 1000ms}")
			apply := func() {
				_, err := s.Try(manifests, "apply", flag, "-f", "-")
				s.Must(err)
			}
			apply()
			s.Must(s.work("job").wait())
			s.Await("job", "phase=Completed")
			s.sluice("pause", "job") // A manifest that omits the field leaves it alone.
			s.Await("job")
			s.AwaitGet("ib", "True")
			before := s.Do("get", "sluice", "-o", "yaml")
			apply()
			if after := s.Do("get", "sluice", "-o", "yaml"); after != before || !s.Job("job").Spec.Paused {
				t.Errorf("before:\n%s\nafter:\n%s", before, after)
			}
		})
	}
}
