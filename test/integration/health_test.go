package integration

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/test/kube"
)

func TestASilentWorkerIsUnhealthyUntilItBeatsAndIsReplacedIfItNeverDoes(t *testing.T) {
	s := newSite(t)
	s.plainJob("heartbeat: {interval: 100ms, staleAfter: 1s}")
	p := s.schedule("job", 0)
	p.beat(jobstatus.Report{})
	s.Await("job", "HeartbeatHealthy=False/HeartbeatStale: worker 0 (pod "+p.Name, "phase=Running", "!Stalled")
	s.Eventually(func() error {
		p.beat(jobstatus.Report{})
		return kube.Mentions(kube.Summary(s.Job("job").Status), "HeartbeatHealthy=True")
	})
	s.AwaitEvents("Warning HeartbeatStale", "Normal Beating", "Warning WorkerReplaced")
	s.AwaitGet("pods", "!"+p.Name)
	s.Must(s.work("job").wait())
	s.Await("job", "phase=Completed")
}

func TestAWorkerThatBeatsButHasHungIsUnhealthyToo(t *testing.T) {
	s := newSite(t)
	s.plainJob("heartbeat: {staleAfter: 1h, progressDeadline: 10h}")
	p := s.schedule("job", 0)
	stuckFor := func(d time.Duration, working bool) {
		p.beat(jobstatus.Report{Working: working, LastProgress: time.Now().Add(-d)})
	}
	stuckFor(10*time.Hour+time.Minute, true)
	s.Await("job", "HeartbeatHealthy=False/NoProgress", "!Stalled")
	stuckFor(100*time.Hour, false) // It is idle.
	s.Await("job", "HeartbeatHealthy=True")
	s.AwaitGet("pods", p.Name)
	stuckFor(12*time.Hour, true)
	s.AwaitGet("pods", "!"+p.Name)
	s.AwaitEvents("Warning NoProgress", "Warning WorkerReplaced")
}

func TestOnlyCrashesInARowUseUpMaxRestarts(t *testing.T) {
	s := newSite(t)
	s.plainJob("maxRestarts: 1")
	for range 3 {
		s.schedule("job", 0).exit(1, "Error", corev1.PodCondition{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue})
	}
	s.schedule("job", 0).exit(2, "Error")
	s.Await("job", "Ready=False/WorkerCrashed", "exited with code 2", "!Failed=")

	forgiven := s.schedule("job", 0)
	forgiven.beat(jobstatus.Report{LastCommit: time.Now().Add(time.Hour)})
	forgiven.exit(2, "Error")
	s.Await("job", "phase=Running", "!WorkerCrashed", "!Heartbeat")

	for range 2 {
		s.schedule("job", 0).setStatus(corev1.PodFailed, corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{
			ExitCode: 137, Reason: "OOMKilled", FinishedAt: metav1.NewTime(time.Now().Add(2 * time.Hour)),
		}})
	}
	s.Await("job", "phase=Failed", "maxRestarts (1)", "too much memory")
	s.awaitSuspended("job")
}

func TestEveryWaitIsExplained(t *testing.T) {
	s := newSite(t)
	s.Apply(kube.JobManifest("job", `knowledgeBase: kb, heartbeat: {interval: 100ms, staleAfter: 1s}, pod: {image: "no.example/such:image"},
  sources: [{name: docs, configMap: {name: docs}}, {name: files, files: {claimName: papers}}]`))
	waits := func(parts ...string) {
		t.Helper()
		// A pod that has yet to start is not late, however short staleAfter is.
		s.Await("job", append(parts, "phase=NotStarted", "Reconciling=True", "!Heartbeat", "!Stalled")...)
	}
	waits(`Ready=False/ConfigMapMissing: waiting for ConfigMap "docs"`)
	s.documents(nil)
	waits(`Ready=False/ClaimMissing: waiting for PersistentVolumeClaim "papers"`)
	s.Apply("{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: papers}, spec: {accessModes: [ReadOnlyMany], resources: {requests: {storage: 1}}}}")
	waits(`Ready=False/ClaimUnbound: PersistentVolumeClaim "sluice-kb"`)
	s.bindIndexClaim()
	waits(`Ready=False/ClaimUnbound: PersistentVolumeClaim "papers"`)
	s.Do("patch", "pvc", "papers", "--subresource=status", "-p", `{"status": {"phase": "Bound"}}`)

	b := s.batchJob("job")
	s.Must(s.Client.Create(s.Context(), &corev1.Event{
		ObjectMeta: metav1.ObjectMeta{Namespace: s.Name, Name: "refusal"}, InvolvedObject: corev1.ObjectReference{Namespace: s.Name, UID: b.UID},
		Reason: "FailedCreate", Message: `Error creating: pods "job-0-x" is forbidden: exceeded quota: tight, requested: pods=1`,
	}))
	b.Status.StartTime = new(metav1.Now())
	s.Must(s.Client.Status().Update(s.Context(), b))
	waits("Ready=False/QuotaExceeded", "exceeded quota: tight")
	b.Status.Active = 1
	s.Must(s.Client.Status().Update(s.Context(), b))

	p := s.schedule("job", 0)
	p.setStatus(corev1.PodPending, corev1.ContainerState{}, corev1.PodCondition{Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Message: "Insufficient cpu"})
	waits("Ready=False/Unschedulable: pod "+p.Name, "Insufficient cpu")
	p.setStatus(corev1.PodPending, corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ImagePullBackOff"}})
	waits(`Ready=False/ImagePullFailed: the image "no.example/such:image"`)
	p.exit(137, "OOMKilled")
	waits("Ready=False/OutOfMemory", "spec.pod.resources.limits.memory")
	s.AwaitEvents("Warning ConfigMapMissing", "Warning QuotaExceeded", "Warning ImagePullFailed", "Warning OutOfMemory")
}

func TestASecondJobWaitsForTheIndexAndSaysForWhich(t *testing.T) {
	s := newSite(t)
	s.plainJob("")
	s.batchJob("job")
	s.Apply(kube.JobManifest("second", plain))
	s.Await("second", `Ready=False/IndexInUse: waiting for IngestionJob "job"`)
	s.Must(s.work("job").wait())
	s.Must(s.work("second").wait())
	s.Await("second", "phase=Completed", "DocsIndexed:2", "ChunksProcessed:0")
}

func TestAPodThatNeverReportsIsNamedAndCanBeCanceled(t *testing.T) {
	s := newSite(t)
	s.plainJob("heartbeat: {interval: 100ms, staleAfter: 3s}")
	p := s.schedule("job", 0)
	p.setStatus(corev1.PodRunning, corev1.ContainerState{Running: &corev1.ContainerStateRunning{}})
	s.Await("job", "HeartbeatHealthy=False", "Ready=False/HeartbeatStale: pod "+p.Name, "reach the API server")
	s.Set("job", "canceled: true")
	s.Await("job", "phase=Canceled")
}

func TestANewPodKeepsTheCountsUntilItHasItsOwn(t *testing.T) {
	s := newSite(t)
	s.holdIndex()
	s.plainJob("")
	first := s.schedule("job", 0)
	first.beat(jobstatus.Report{Counters: v1alpha1.Counters{DocsSeen: 7}})
	first.exit(1, "Error")
	s.work("job")
	s.Await("job", "WorkerWaiting", "DocsSeen:7")
	s.Set("job", "canceled: true")
	s.Await("job", "phase=Canceled", "DocsSeen:7")
}
