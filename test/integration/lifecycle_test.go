package integration

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/runtime/worker"
	"github.com/sluice-operator/sluice/test/kube"
)

func TestAJobRunsToCompletion(t *testing.T) {
	s := newSite(t)
	s.plainJob("")
	if b := s.batchJob("job"); *b.Spec.CompletionMode != batchv1.IndexedCompletion || b.Spec.Template.Spec.Containers[0].Image != "sluice:test" {
		t.Errorf("batch Job: %+v", b.Spec)
	}
	s.Await("job", "phase=NotStarted", "Reconciling=True", "Ready=False")

	s.Must(s.work("job").wait())
	s.Do("wait", "--for=condition=Complete", "ingestionjob/job", "--timeout=2m")
	job := s.Await("job", "phase=Completed", "Ready=True/Completed", "DocsSeen:2 DocsIndexed:2", "ChunksProcessed:2", "!Reconciling", "!Heartbeat")
	if job.Status.StartedAt == nil || job.Status.FinishedAt == nil {
		t.Errorf("times: %+v", job.Status)
	}
	s.Must(kube.Mentions(s.Do("get", "ij", "job", "-o", "yaml"), "docsError: 0"))
	s.Must(kube.Mentions(strings.Join(strings.Fields(s.Do("get", "ij")), " "), "PHASE READY DOCS INDEXED FAILED", "job Completed True 2 2 0"))
	s.AwaitEvents("Normal Completed: 2 indexed")

	claims := kube.All[*corev1.PersistentVolumeClaim](s.Namespace, &corev1.PersistentVolumeClaimList{})
	if len(claims) != 1 || claims[0].Name != "sluice-kb" || claims[0].OwnerReferences != nil || claims[0].Spec.Resources.Requests.Storage().String() != "10Gi" {
		t.Errorf("claims: %+v", claims)
	}
}

func TestPauseResumeAndCancel(t *testing.T) {
	s := newSite(t)
	release := s.holdIndex()
	s.plainJob("")
	first := s.work("job")
	s.Await("job", "phase=Running", "HeartbeatHealthy=True", "Ready=False/WorkerWaiting: the index is being written by the test")

	s.Set("job", "paused: true")
	s.Await("job", "phase=Paused", "Ready=True/Paused", "HeartbeatHealthy=True", "!Reconciling")
	s.Set("job", "paused: false")
	s.Await("job", "phase=Running")
	s.Set("job", "paused: true")
	s.Await("job", "phase=Paused")
	s.Set("job", "canceled: true")
	s.Must(first.wait())
	canceled := s.Await("job", "phase=Canceled", "Ready=True/Canceled", "!Complete")

	release()
	s.Set("job", "paused: false, canceled: false")
	if s.Await("job", "phase=NotStarted").Status.Run.ID == canceled.Status.Run.ID {
		t.Error("clearing canceled started no new run")
	}
	s.Must(s.work("job").wait())
	s.Await("job", "phase=Completed", "DocsIndexed:2")

	for _, fields := range []string{"paused: true", "canceled: true", "paused: false, canceled: false"} {
		s.Set("job", fields)
		s.Await("job", "phase=Completed")
	}
	s.AwaitEvents("Normal Paused", "Normal Canceled", "Normal Completed")
}

func TestAJobCreatedPausedOrCanceledHasNoPods(t *testing.T) {
	s := newSite(t)
	s.plainJob("paused: true")
	s.Apply(kube.JobManifest("canceled", plain+", canceled: true"))
	s.Await("job", "phase=NotStarted", "Ready=True/Paused")
	s.Await("canceled", "phase=Canceled", "Ready=True/Canceled")
	if b := s.batchJobs(); len(b) > 0 {
		t.Errorf("batch Job %s", b[0].Name)
	}
	s.Set("job", "paused: false")
	s.batchJob("job")
}

func TestCancelEndsARunWhosePodNeverStarted(t *testing.T) {
	s := newSite(t)
	s.plainJob("")
	s.schedule("job", 0)
	s.Set("job", "canceled: true")
	s.Await("job", "phase=Canceled")
	s.awaitSuspended("job")
}

func (s *site) awaitSuspended(name string) {
	s.Helper()
	s.Eventually(func() error {
		if !*s.batchJob(name).Spec.Suspend {
			return errors.New("the batch Job may still make pods")
		}
		return nil
	})
}

func TestFailedDocumentsDegradeAJob(t *testing.T) {
	s := newSite(t)
	s.documents(map[string]string{"good.txt": "fine", "bad.txt": "café café \xff\xfe"})
	s.Apply(kube.JobManifest("job", plain))
	s.Must(s.work("job").wait())
	job := s.Await("job", "phase=Completed", "Ready=True", "Degraded=True/DocumentsFailed: 1 of 2")
	if failures := job.Status.RecentFailures; len(failures) != 1 || failures[0].Document != "bad.txt" {
		t.Errorf("failures: %+v", failures)
	}
	s.AwaitEvents("Warning DocumentsFailed")
}

func TestAWorkersFatalErrorFailsTheJob(t *testing.T) {
	s := newSite(t)
	s.documents(nil) // Nothing is mounted.
	s.Apply(kube.JobManifest("job", plain))
	if err := s.work("job").wait(); !errors.Is(err, worker.ErrFailed) {
		t.Errorf("the worker ended with %v", err)
	}
	s.Await("job", "phase=Failed", "Failed=True", "Stalled=True", "Ready=False/Failed", "lastError=spec.sources[0].configMap.name", "!Reconciling")
	s.AwaitEvents("Warning Failed")
}

func TestAClusterRefusesToReadThePodItself(t *testing.T) {
	s := newSite(t)
	s.Apply(kube.JobManifest("unclaimed", "knowledgeBase: a, sources: [{name: d, files: {path: /var/run/secrets}}]"),
		kube.JobManifest("escaping", "knowledgeBase: b, sources: [{name: d, files: {claimName: c, path: a/../../x}}]"))
	for i, url := range []string{"file:///var/run", "FILE:/var", "/var/run", "../x", "./a:b"} {
		name := fmt.Sprint("git-", i)
		s.Apply(kube.JobManifest(name, fmt.Sprintf("knowledgeBase: c, sources: [{name: d, git: {url: %q}}]", url)))
		s.Await(name, "phase=Failed", "lastError=spec.sources[0].git.url")
	}
	s.Await("unclaimed", "phase=Failed", "lastError=spec.sources[0].files.claimName")
	s.Await("escaping", "phase=Failed", "leads out of the claim")
	if b := s.batchJobs(); len(b) > 0 {
		t.Errorf("batch Job %s", b[0].Name)
	}
}
