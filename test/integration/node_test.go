package integration

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"
	batchv1 "k8s.io/api/batch/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/httpapi"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/worker"
	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/kube"
)

// plain is the spec of a job that reads the ConfigMap of documents.
const plain = `knowledgeBase: kb, embedding: {hashed: {}}, chunking: {unit: characters}, sources: [{name: docs, configMap: {name: docs}}]`

// documents makes the ConfigMap "docs", and mounts it.
func (s *site) documents(data map[string]string) {
	s.Must(s.Client.Create(s.Context(), &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: s.Name, Name: "docs"}}))
	for key, text := range data {
		s.mount(filepath.Join(workerpod.ConfigMapDir("docs"), key), text)
	}
}

func (s *site) mount(path, content string) {
	path = filepath.Join(s.root, path)
	s.Must(errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path+".new", []byte(content), 0o644), os.Rename(path+".new", path)))
}

// plainJob applies a job named "job" that has two documents, with more fields for its spec.
func (s *site) plainJob(more string) {
	s.documents(map[string]string{"a.txt": "apples", "b.txt": "bananas"})
	s.Apply(kube.JobManifest("job", plain+", "+more))
}

// holdIndex keeps workers running, as they wait for their turn, until release is called.
func (s *site) holdIndex() (release func()) {
	path := filepath.Join(workerpod.IndexDir, "kb.db.lock")
	s.mount(path, "the test")
	lock := flock.New(filepath.Join(s.root, path))
	s.Must(lock.Lock())
	s.Cleanup(func() { lock.Close() })
	return func() { s.Must(lock.Close()) }
}

func (s *site) batchJobs() []*batchv1.Job {
	return kube.All[*batchv1.Job](s.Namespace, &batchv1.JobList{})
}

// batchJob waits for the batch Job of a job's current run.
func (s *site) batchJob(name string) (found *batchv1.Job) {
	s.Helper()
	s.Eventually(func() error {
		job := s.Await(name)
		for _, found = range s.batchJobs() {
			if metav1.IsControlledBy(found, job) && strings.HasSuffix(found.Name, job.Status.Run.ID) {
				return nil
			}
		}
		return fmt.Errorf("there is no batch Job:\n%s", kube.Summary(job.Status))
	})
	return found
}

// pod is a worker's pod, for which the test is the kubelet.
type pod struct {
	*corev1.Pod
	site *site
	// number is its place among the job's workers.
	number int
}

// schedule creates a pod as the batch Job's controller would.
func (s *site) schedule(name string, number int) *pod {
	s.Helper()
	b := s.batchJob(name)
	created := &corev1.Pod{ObjectMeta: b.Spec.Template.ObjectMeta, Spec: b.Spec.Template.Spec}
	created.Namespace, created.GenerateName = s.Name, fmt.Sprintf("%s-%d-", b.Name, number)
	maps.Copy(created.Annotations, map[string]string{batchv1.JobCompletionIndexAnnotation: fmt.Sprint(number)})
	s.Must(s.Client.Create(s.Context(), created))
	return &pod{created, s, number}
}

func (p *pod) flag(name string) string {
	for _, arg := range p.Spec.Containers[0].Args {
		if value, ok := strings.CutPrefix(arg, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}

func (p *pod) setStatus(phase corev1.PodPhase, state corev1.ContainerState, conditions ...corev1.PodCondition) {
	p.Status = corev1.PodStatus{Phase: phase, Conditions: conditions, ContainerStatuses: []corev1.ContainerStatus{{Name: "worker", State: state}}}
	p.ResourceVersion = ""
	if err := p.site.Client.Status().Update(context.Background(), p.Pod); client.IgnoreNotFound(err) != nil {
		p.site.Error(err)
	}
}

func (p *pod) exit(code int32, reason string, conditions ...corev1.PodCondition) {
	phase := corev1.PodFailed
	if code == 0 {
		phase = corev1.PodSucceeded
	}
	p.setStatus(phase, corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{ExitCode: code, Reason: reason, FinishedAt: metav1.Now()}}, conditions...)
}

// client has the rights of the pod's service account.
func (p *pod) client() client.WithWatch {
	config, err := as(p.site.Context(), p.Namespace, p.Spec.ServiceAccountName)
	p.site.Must(err)
	c, err := client.NewWithWatch(config, client.Options{})
	p.site.Must(err)
	return c
}

func (p *pod) leaseName() string { return workerpod.LeaseName(p.flag("lease-prefix"), p.number) }

// process is a real worker.
type process struct {
	*pod
	routes, metrics caller.Job
	terminate       func()
	wait            func() error
}

// run starts a real worker in the pod.
func (p *pod) run() process {
	p.setStatus(corev1.PodRunning, corev1.ContainerState{Running: &corev1.ContainerStateRunning{}})
	w := worker.Pod{
		Client: p.client(), Host: worker.Mounts{Root: p.site.root}, Log: logger, Name: p.Name,
		Job: p.site.Key(p.flag("job")), Run: p.flag("run"), Number: p.number, Lease: p.leaseName(),
	}
	served := httpapi.Pod{Routes: p.site.listen(), Metrics: p.site.listen(), Token: "token", Log: logger}
	w.Expose = served.Expose
	routes := caller.Job{TB: p.site.TB, URL: fmt.Sprintf("http://%s/jobs/%s", served.Routes.Addr(), w.Job.Name), Token: served.Token}
	metrics := caller.Job{TB: p.site.TB, URL: fmt.Sprintf("http://%s", served.Metrics.Addr())}
	ctx, terminate := context.WithCancel(p.site.Context())
	var running sync.WaitGroup
	var err error
	ended := &pod{p.DeepCopy(), p.site, p.number}
	running.Go(func() {
		switch err = w.Serve(ctx); {
		case err == nil:
			ended.exit(0, "Completed")
		case errors.Is(err, worker.ErrFailed):
			ended.exit(workerpod.ExitFailed, "Error")
		default:
			ended.exit(1, "Error")
		}
	})
	p.site.Cleanup(running.Wait)
	return process{p, routes, metrics, terminate, func() error {
		running.Wait()
		return err
	}}
}

// work runs the first worker of a job's current run.
func (s *site) work(name string) process { return s.schedule(name, 0).run() }

// beat writes the pod's Lease as a worker would, for states that a real one cannot be put in.
func (p *pod) beat(report jobstatus.Report) {
	p.setStatus(corev1.PodRunning, corev1.ContainerState{Running: &corev1.ContainerStateRunning{}})
	report.Run, report.Time = p.flag("run"), time.Now()
	if report.Phase == "" {
		report.Phase = v1alpha1.PhaseRunning
	}
	encoded, err := json.Marshal(report)
	p.site.Must(err)
	var lease coordinationv1.Lease
	p.site.Must(p.site.Client.Get(p.site.Context(), p.site.Key(p.leaseName()), &lease))
	lease.Annotations = map[string]string{jobstatus.ReportAnnotation: string(encoded)}
	// The worker's clock is a day behind, which must not matter.
	lease.Spec.HolderIdentity, lease.Spec.RenewTime = &p.Name, new(metav1.NewMicroTime(time.Now().Add(-24*time.Hour)))
	p.site.Must(p.site.Client.Update(p.site.Context(), &lease))
}
