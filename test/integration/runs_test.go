package integration

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/worker"
	"github.com/sluice-operator/sluice/test/kube"
)

func (s *site) completeJob(more string) string {
	s.plainJob(more)
	s.Must(s.work("job").wait())
	return s.Await("job", "phase=Completed").Status.Run.ID
}

// reconciled makes sure that the operator has looked at a job again, with an edit that starts no run.
func (s *site) reconciled() string {
	policy := "Retain"
	if s.Job("job").Spec.DeletionPolicy == "Retain" {
		policy = "null"
	}
	s.Set("job", "deletionPolicy: "+policy)
	return s.Await("job").Status.Run.ID
}

func TestAFinishedJobRunsAgainOnlyWhenAsked(t *testing.T) {
	s := newSite(t)
	first := s.completeJob("")
	s.stopOperator()
	s.Do("delete", "jobs", "--all")
	s.startOperator()
	if s.reconciled() != first || len(s.batchJobs()) > 0 {
		t.Fatal("it ran again")
	}

	s.Do("annotate", "ij", "job", "ingest.sluice.dev/run=again")
	s.AwaitGet("ij job -o yaml", "lastHandledRun: again")
	s.Must(s.work("job").wait())
	second := s.Await("job", "phase=Completed", "DocsUnchanged:2", "ChunksProcessed:0").Status.Run.ID
	s.Do("annotate", "ij", "job", "ingest.sluice.dev/run-")
	if second == first || s.reconciled() != second {
		t.Error("the annotation should start one run, and its removal none")
	}
}

func TestAChangeInMidRunWaitsForTheOldPodToEnd(t *testing.T) {
	s := newSite(t)
	release := s.holdIndex()
	s.plainJob("")
	old := s.work("job")
	s.Await("job", "phase=Running")
	s.Set("job", "chunking: {size: 100}")
	s.Await("job", "phase=NotStarted", "Ready=False/ReplacingWorkers: waiting for pod "+old.Name)
	if b := s.batchJobs(); len(b) > 0 && !strings.HasPrefix(old.Name, b[0].Name) {
		t.Fatalf("%s was started beside %s", b[0].Name, old.Name)
	}
	old.terminate()
	_ = old.wait()
	release()
	s.Must(s.work("job").wait())
	s.Await("job", "phase=Completed", "DocsIndexed:2")
}

func TestAScheduleRunsAJobAgainUnlessItIsHeld(t *testing.T) {
	s := newSite(t)
	first := s.completeJob("schedule: '0 3 29 2 *', timeZone: Asia/Kolkata")
	if next := s.Job("job").Status.NextRunAt; next == nil || next.UTC().Format("01-02 15:04") != "02-28 21:30" {
		t.Errorf("the next run is at %v", next)
	}
	s.Set("job", "schedule: '@every 1s', paused: true")
	held := s.Await("job")
	s.Eventually(func() error { // Until the run has been due twice.
		if s.reconciled() != first || held.Status.NextRunAt != nil {
			t.Fatal("it ran while it was paused")
		} else if time.Since(held.Status.Run.Since.Time) < 3*time.Second {
			return errors.New("too early to tell")
		}
		return nil
	})
	s.Set("job", "paused: false")
	second := s.Await("job", "phase=NotStarted").Status.Run.ID
	s.Must(s.work("job").wait())
	s.AwaitGet("ij job -o yaml", "phase: NotStarted", "!"+second)
}

func TestWorkersObeyWhileTheOperatorIsDown(t *testing.T) {
	s := newSite(t)
	s.holdIndex()
	s.plainJob("")
	w := s.work("job")
	s.Await("job", "phase=Running")
	s.stopOperator()
	s.Set("job", "paused: true")
	s.AwaitGet("leases -o yaml", `"phase":"Paused"`)
	s.Set("job", "canceled: true")
	s.Must(w.wait())
	s.startOperator()
	s.Await("job", "phase=Canceled")
}

func (s *site) bindIndexClaim() {
	s.AwaitGet("pvc sluice-kb", "Pending")
	s.Do("patch", "pvc", "sluice-kb", "--subresource=status", "-p", `{"status": {"phase": "Bound"}}`)
}

func (s *site) removal() (found *batchv1.Job) {
	s.Eventually(func() error {
		for _, found = range s.batchJobs() {
			if strings.Contains(found.Name, "-remove-") {
				return nil
			}
		}
		return errors.New("there is no batch Job that removes the documents")
	})
	return found
}

func TestAllThatIsMadeForAJobIsOwnedByItButTheData(t *testing.T) {
	s := newSite(t)
	s.completeJob("")
	const owners = `leases,serviceaccounts,roles,rolebindings,secrets,services,jobs,pvc -o jsonpath={range.items[*]}{.kind}={.metadata.ownerReferences[*].name};{end}`
	s.AwaitGet(owners, "Lease=job;ServiceAccount=job;Role=job;RoleBinding=job;Secret=job;Service=job;Job=job;PersistentVolumeClaim=;")
	s.stopOperator()
	s.Do("delete", "ij", "job", "--timeout=1m") // No finalizer waits for the operator.
}

func TestThePolicyDeleteRemovesOnlyTheJobsOwnDocuments(t *testing.T) {
	s := newSite(t)
	s.completeJob("deletionPolicy: Delete")
	s.bindIndexClaim()
	s.Apply(kube.JobManifest("other", strings.Replace(plain, "name: docs,", "name: kept, include: [a.txt],", 1)))
	s.Must(s.work("other").wait())

	s.Do("delete", "ij", "job", "--wait=false")
	s.Await("job", "Ready=False/RemovingDocuments: waiting for the batch Job")
	removal := s.removal()
	s.Must(s.Client.Create(s.Context(), &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: s.Name, Name: "restricted"}, Spec: removal.Spec.Template.Spec}, client.DryRunAll))
	errand, err := workerpod.ParseErrand(removal.Spec.Template.Spec.Containers[0].Args[1])
	s.Must(err)
	_, err = worker.RunErrand(s.Context(), errand, worker.Mounts{Root: s.root})
	s.Must(err)
	s.Do("patch", "job", removal.Name, "--subresource=status", "-p", `{"status": {"succeeded": 1}}`)
	s.AwaitGet("ij,jobs -o name", "!/job", "/other")

	state := filepath.Join(s.root, workerpod.IndexDir)
	if rows := s.sluice("export", "--state-dir", state); strings.Count(rows, "\n") != 0 || !strings.Contains(rows, `"source":"kept"`) {
		t.Errorf("the index holds:\n%s", rows)
	}
}

func TestARemovalThatCannotRunHoldsNothingForEver(t *testing.T) {
	for name, release := range map[string]func(*site){
		"the namespace is deleted": func(s *site) { s.Do("delete", "namespace", s.Name, "--wait=false") },
		"the policy is withdrawn":  func(s *site) { s.Set("job", "deletionPolicy: Retain") },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.completeJob("deletionPolicy: Delete")
			s.bindIndexClaim()
			s.Do("delete", "ij", "job", "--wait=false")
			s.Await("job", "RemovingDocuments", "set spec.deletionPolicy to Retain", s.removal().Name)
			release(s)
			s.AwaitGet("ij,jobs -o name", "!job")
		})
	}
}
