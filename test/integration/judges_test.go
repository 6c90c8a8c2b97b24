package integration

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"sync"

	"github.com/fluxcd/pkg/runtime/conditions/check"
	lua "github.com/yuin/gopher-lua"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	luajson "layeh.com/gopher-json"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// judgeEveryStatus shows each version of each job and buffer of a test to kstatus, to Flux's checker
// and to the script for Argo CD, so every state that any test reaches is judged.
func (s *site) judgeEveryStatus() {
	c, err := client.NewWithWatch(admin, client.Options{})
	s.Must(err)
	var judging sync.WaitGroup
	s.Cleanup(judging.Wait)
	for _, kind := range []string{"IngestionJobList", "IngressBufferList"} {
		list := &unstructured.UnstructuredList{}
		list.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind))
		versions, err := c.Watch(s.Context(), list, client.InNamespace(s.Name))
		s.Must(err)
		judging.Go(func() {
			for event := range versions.ResultChan() {
				if object, ok := event.Object.(*unstructured.Unstructured); ok && object.GetDeletionTimestamp() == nil {
					if err := judge(object); err != nil {
						s.Errorf("%v, for the status %v", err, object.Object["status"])
					}
				}
			}
		})
	}
}

// verdicts are what kstatus and Argo CD should make of each reason of Ready. Any other is a wait.
var verdicts = map[string][2]string{
	"Completed": {"Current", "Healthy"}, "CaughtUp": {"Current", "Healthy"}, "Accepted": {"Current", "Healthy"},
	"Paused": {"Current", "Suspended"}, "Canceled": {"Current", "Suspended"},
	"Failed": {"Failed", "Degraded"}, "InvalidSchedule": {"Failed", "Degraded"}, "InvalidExpression": {"Failed", "Degraded"},
}

// conditioned is an object as Flux's checker wants it.
type conditioned struct {
	*unstructured.Unstructured
	status v1alpha1.IngestionJobStatus
}

func (c conditioned) GetConditions() []metav1.Condition { return c.status.Conditions }

func judge(object *unstructured.Unstructured) error {
	var status v1alpha1.IngestionJobStatus // A buffer's has the same conditions and generation.
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object["status"].(map[string]any), &status); err != nil {
		return err
	}
	want := [2]string{"InProgress", "Progressing"}
	if status.ObservedGeneration == object.GetGeneration() {
		checker := check.NewChecker(nil, &check.Conditions{NegativePolarity: []string{"Stalled", "Reconciling"}})
		checker.DisableFetch = true
		if failure, warning := checker.Check(context.Background(), conditioned{object, status}); failure != nil || warning != nil {
			return fmt.Errorf("the checker of Flux says: %w", cmp.Or(failure, warning))
		}
		late := false
		for _, c := range status.Conditions {
			if verdict, known := verdicts[c.Reason]; known && c.Type == "Ready" {
				want = verdict
			}
			late = late || c.Type == "HeartbeatHealthy" && c.Status == metav1.ConditionFalse
		}
		canceled, _, _ := unstructured.NestedBool(object.Object, "spec", "canceled")
		if late || !canceled && cmp.Or(object.GetAnnotations()[v1alpha1.RunAnnotation], status.LastHandledRun) != status.LastHandledRun {
			want[1] = "Progressing"
		}
	}

	flux, err := kstatus.Compute(object)
	if err != nil {
		return err
	}
	var argo struct{ Status, Message string }
	if err := runLua(argoSettings()["resource.customizations.health.ingest.sluice.dev_"+object.GetKind()], object, &argo); err != nil {
		return err
	}
	if got := [2]string{string(flux.Status), argo.Status}; got != want || argo.Message == "" {
		return fmt.Errorf("kstatus and Argo CD should say %s, and say %s (%q)", want, got, argo.Message)
	}
	return nil
}

var argoSettings = sync.OnceValue(func() map[string]string {
	var settings corev1.ConfigMap
	text, err := os.ReadFile("../../config/argocd/argocd-cm.yaml")
	if err := cmp.Or(err, yaml.UnmarshalStrict(text, &settings)); err != nil {
		panic(err)
	}
	return settings.Data
})

// runLua runs a script with Argo CD's interpreter, and with no library that Argo CD would not open.
func runLua(script string, object, result any) error {
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	lua.OpenBase(state)
	encoded, err := json.Marshal(object)
	if err != nil {
		return err
	}
	value, err := luajson.Decode(state, encoded)
	state.SetGlobal("obj", value)
	if err := cmp.Or(err, state.DoString(script)); err != nil {
		return err
	}
	encoded, err = luajson.Encode(state.Get(-1))
	return cmp.Or(err, json.Unmarshal(encoded, result))
}
