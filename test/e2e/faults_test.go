//go:build e2e

package e2e

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/test/kube"
)

// signal sends a signal to a worker's process, from outside its pod.
func (s site) signal(pod *corev1.Pod, name string) {
	s.Helper()
	id := strings.TrimPrefix(pod.Status.ContainerStatuses[0].ContainerID, "containerd://")
	if out, err := exec.Command("ctr", "-n", "k8s.io", "tasks", "kill", "--signal", name, id).CombinedOutput(); err != nil {
		s.Fatalf("%v: %s", err, out)
	}
}

// paced is a job that takes a few seconds and little of the node.
const paced = "knowledgeBase: kb, embedding: {hashed: {}}, budget: {maxItems: 5}, " + corpus

func TestAFrozenWorkerIsUnhealthyUntilItWakes(t *testing.T) {
	s := newSite(t)
	s.volume("sluice-kb")
	s.documents(10)
	s.Apply(kube.JobManifest("job", paced+", mode: continuous, heartbeat: {interval: 500ms, staleAfter: 5s}"))
	s.Await("job", "Ready=True/CaughtUp", "HeartbeatHealthy=True")
	pod := s.running()
	s.signal(pod, "SIGSTOP")
	s.Await("job", "HeartbeatHealthy=False/HeartbeatStale", "!Stalled")
	s.AwaitEvents("Warning HeartbeatStale")
	s.signal(pod, "SIGCONT")
	s.Await("job", "HeartbeatHealthy=True")

	s.Must(kube.Mentions(s.sluice("failures", "--job", "job", "-n", s.Name), "No document failed"))
	s.AwaitGet("pods", "!sluice-failures")

	// A running job is searched through its worker.
	s.Must(kube.Mentions(s.sluice("search", "--job", "job", "-n", s.Name, "-k", "1", "7"), "docs/0007.txt"))
	if pods := s.pods(); len(pods) != 1 || pods[0].Name != pod.Name {
		t.Errorf("there are %d pods", len(pods))
	}
}

func TestAKilledOrEvictedWorkerIsContinuedAndARerunEmbedsNothing(t *testing.T) {
	s := newSite(t)
	s.volume("sluice-kb")
	s.documents(600)
	s.Apply(kube.JobManifest("job", paced+", maxRestarts: 1, heartbeat: {interval: 500ms}"))
	s.Await("job", "phase=Running", "!DocsIndexed:0")
	s.signal(s.running(), "SIGKILL")
	s.Await("job", "Ready=False/WorkerCrashed", "code 137")
	s.Await("job", "Ready=False/Running")
	eviction := fmt.Sprintf(`{"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": %q}}`, s.running().Name)
	_, err := s.Try(eviction, "create", "--raw", "/api/v1/namespaces/"+s.Name+"/pods/"+s.running().Name+"/eviction", "-f", "-")
	s.Must(err)
	s.Await("job", "phase=Completed", "DocsSeen:600 DocsIndexed:600")

	s.sluice("rerun", "job", "-n", s.Name)
	s.Must(kube.Mentions(s.sluice("watch", "job", "-n", s.Name), "600 unchanged", "0 cut: 0 embedded"))
}

func TestAPauseTakesHoldWhileTheOperatorIsDown(t *testing.T) {
	s := newExclusiveSite(t)
	s.volume("sluice-kb")
	s.documents(10)
	s.Apply(kube.JobManifest("job", paced+", mode: continuous"))
	s.Await("job", "Ready=True/CaughtUp")
	operators := func(n int) {
		s.Do("-n", "sluice-system", "scale", "deployment/sluice-operator", fmt.Sprint("--replicas=", n))
	}
	operators(0)
	defer operators(1)
	s.AwaitGet("pods -n sluice-system", "!sluice-operator")

	began := time.Now()
	s.Set("job", "paused: true")
	s.AwaitGet("leases -o yaml", `"phase":"Paused"`)
	t.Logf("the worker confirmed the pause in %s", time.Since(began))
	operators(1)
	s.Await("job", "phase=Paused", "Ready=True/Paused")
	if pods := s.pods(); len(pods) != 1 {
		t.Errorf("there are %d pods", len(pods))
	}
}

func TestWaitsAreExplained(t *testing.T) {
	s := newSite(t)
	s.volume("sluice-kb")
	s.Do("create", "quota", "tight", "--hard=pods=0")
	s.AwaitGet("quota", "0/0")
	s.Apply(kube.JobManifest("job", "knowledgeBase: kb, sources: [{name: d, configMap: {name: docs}}]"))
	s.Await("job", `Ready=False/ConfigMapMissing: waiting for ConfigMap "docs"`)
	s.Do("create", "configmap", "docs", "--from-literal=a.txt=apples")
	s.Await("job", "Ready=False/QuotaExceeded", "exceeded quota: tight")
	s.Do("delete", "quota", "tight")
	s.Set("job", "pod: {nodeSelector: {disk: none}}")
	s.Await("job", "Ready=False/Unschedulable", "node affinity/selector")
	s.Set("job", "pod: {nodeSelector: null, image: 'absent:image', imagePullPolicy: Never}")
	s.Await("job", `Ready=False/ImagePullFailed: the image "absent:image"`)
	s.Set("job", "pod: {image: null, resources: {limits: {memory: 40Mi}}}")
	s.Await("job", "Ready=False/OutOfMemory")
}

func TestDeletingAJobLeavesOnlyItsClaimAndIfAskedNoDocument(t *testing.T) {
	s := newSite(t)
	index := s.volume("sluice-kb")
	s.documents(10)
	for _, policy := range []string{"Retain", "Delete"} {
		s.Apply(kube.JobManifest("job", paced+", deletionPolicy: "+policy))
		s.Await("job", "phase=Completed")
		s.Do("delete", "ij", "job", "--cascade=foreground", "--timeout=3m")
		s.AwaitGet("pods,jobs,leases,serviceaccounts,roles,rolebindings,secrets,services,pvc -o name", "!job", "sluice-kb")
		if rows := strings.Count(s.sluice("export", "--state-dir", index), "\n"); (rows == 0) != (policy == "Delete") {
			t.Errorf("%s left %d rows", policy, rows)
		}
	}

	s.Apply(kube.JobManifest("job", paced+", mode: continuous, deletionPolicy: Delete"))
	s.Await("job", "Ready=True")
	s.Do("delete", "namespace", s.Name, "--timeout=3m")
}
