package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/controllers"
	"github.com/sluice-operator/sluice/internal/httpapi"
	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/index"
)

// errandTimeout allows for attaching a volume and pulling an image.
const errandTimeout = 5 * time.Minute

// Search asks one of a job's workers or, if it has none, a pod that it makes for the purpose. It
// calls starting before it makes one.
func (c *Cluster) Search(ctx context.Context, job *v1alpha1.IngestionJob, query string, k int, starting func()) (matches []index.Match, err error) {
	if worker, err := c.worker(ctx, job); err != nil {
		return nil, err
	} else if worker != nil {
		return c.askWorker(ctx, job, worker, query, k)
	}
	starting()
	err = c.askErrand(ctx, job, workerpod.Search(job, query, k), "", &matches)
	return matches, err
}

// Failures lists a job's failed, ignored and dropped documents, through a pod that it makes.
func (c *Cluster) Failures(ctx context.Context, job *v1alpha1.IngestionJob) (failures []index.Failure, err error) {
	worker, err := c.worker(ctx, job)
	if err != nil {
		return nil, err
	}
	var node string
	if worker != nil && job.Spec.Index.Postgres == nil {
		node = worker.Spec.NodeName // The volume can be on only one.
	}
	err = c.askErrand(ctx, job, workerpod.Failures(job), node, &failures)
	return failures, err
}

// worker returns a pod that is at work on a job, or nil.
func (c *Cluster) worker(ctx context.Context, job *v1alpha1.IngestionJob) (*corev1.Pod, error) {
	var pods corev1.PodList
	err := c.List(ctx, &pods, client.InNamespace(job.Namespace), client.MatchingLabels{workerpod.LabelJobUID: string(job.UID)})
	for _, pod := range pods.Items {
		if pod.Status.Phase == corev1.PodRunning && pod.DeletionTimestamp == nil && !job.Status.Phase.Finished() {
			return &pod, nil
		}
	}
	return nil, err
}

func (c *Cluster) askWorker(ctx context.Context, job *v1alpha1.IngestionJob, pod *corev1.Pod, query string, k int) (matches []index.Match, err error) {
	var secret corev1.Secret
	if err := c.Get(ctx, client.ObjectKey{Namespace: job.Namespace, Name: job.Status.Service}, &secret); err != nil {
		return nil, fmt.Errorf("reading the job's token: %w", err)
	}
	err = c.forward(ctx, pod, func(address string) error {
		target := url.URL{Scheme: "http", Host: address, Path: "/jobs/" + job.Name + "/search", RawQuery: url.Values{"q": {query}, "k": {fmt.Sprint(k)}}.Encode()}
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
		if err != nil {
			return err
		}
		request.Header.Set("Authorization", "Bearer "+string(bytes.TrimSpace(secret.Data[workerpod.TokenKey])))
		response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode == http.StatusOK {
			return json.NewDecoder(response.Body).Decode(&matches)
		}
		refusal := struct{ Error *httpapi.Error }{&httpapi.Error{Message: response.Status}}
		return errors.Join(json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&refusal), refusal.Error)
	})
	if err != nil {
		return nil, fmt.Errorf("asking pod %s: %w", pod.Name, err)
	}
	return matches, nil
}

func (c *Cluster) askErrand(ctx context.Context, job *v1alpha1.IngestionJob, errand workerpod.Errand, node string, answer any) (err error) {
	if job.Status.Image == "" {
		return fmt.Errorf("no pod has been made for job %q yet; see 'sluice status %[1]s'", job.Name)
	}
	template := controllers.ErrandPod(job, job.Status.Image, errand)
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace, pod.GenerateName, pod.Spec.NodeName = job.Namespace, "sluice-"+string(errand.Task)+"-", node
	// If this process is killed, the pod ends by itself and goes with the job.
	pod.Spec.ActiveDeadlineSeconds = new(int64(errandTimeout.Seconds()))
	pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: v1alpha1.GroupVersion.String(), Kind: "IngestionJob", Name: job.Name, UID: job.UID}}
	if err := c.Create(ctx, pod); err != nil {
		return fmt.Errorf("making a pod to ask: %w", err)
	}
	defer func() { err = errors.Join(err, client.IgnoreNotFound(c.Delete(context.WithoutCancel(ctx), pod))) }()

	waiting, cancel := context.WithTimeoutCause(ctx, errandTimeout, fmt.Errorf("it did not finish in %s", errandTimeout))
	defer cancel()
	var last corev1.PodStatus
	if err := follow(waiting, c, pod, &corev1.PodList{}, func(pod *corev1.Pod) (bool, error) {
		last = pod.Status
		return last.Phase == corev1.PodSucceeded || last.Phase == corev1.PodFailed, nil
	}); err != nil {
		return fmt.Errorf("pod %s: %w; see 'kubectl get events'", pod.Name, err)
	}
	log, err := c.core.Pods(pod.Namespace).GetLogs(pod.Name, &corev1.PodLogOptions{}).DoRaw(ctx)
	if err != nil {
		return fmt.Errorf("reading the log of pod %s: %w", pod.Name, err)
	}
	// The answer is its last line; a library may have warned before it.
	log = bytes.TrimSpace(log)
	if last.Phase == corev1.PodFailed || json.Unmarshal(log[bytes.LastIndexByte(log, '\n')+1:], answer) != nil {
		return fmt.Errorf("pod %s failed: %s%s", pod.Name, last.Message, log)
	}
	return nil
}
