// Package kube lets a test use a cluster as a person would: manifests in, status out. The tests on
// envtest and those with real pods share it.
package kube

import (
	"bytes"
	"cmp"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/control"
)

// patience is how long a test waits for what should happen. It is no measure of speed.
const patience = 3 * time.Minute

// Cluster is an administrator's way into a cluster.
type Cluster struct {
	Client client.Client
	// Kubectl is the command, with the flags that lead to the cluster.
	Kubectl []string
}

// Namespace is one test's part of a cluster. It enforces the restricted pod security standard.
type Namespace struct {
	testing.TB
	Cluster
	Name string
}

// Namespace makes a namespace for a test.
func (c Cluster) Namespace(t testing.TB) *Namespace {
	t.Helper()
	created := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "test-", Labels: map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	n := &Namespace{TB: t, Cluster: c}
	n.Must(c.Client.Create(t.Context(), created))
	n.Name = created.Name
	return n
}

// Must ends the test at an error.
func (n *Namespace) Must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

// Try runs kubectl in the namespace, and returns all that it prints.
func (n *Namespace) Try(stdin string, args ...string) (string, error) {
	cmd := exec.Command(n.Kubectl[0], append(append([]string{"--namespace", n.Name}, n.Kubectl[1:]...), args...)...)
	cmd.Stdin = strings.NewReader(stdin)
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("kubectl %s: %w: %s", strings.Join(args, " "), err, out)
	}
	return string(bytes.TrimSpace(out)), err
}

// Do runs kubectl, which must succeed.
func (n *Namespace) Do(args ...string) string {
	n.Helper()
	out, err := n.Try("", args...)
	n.Must(err)
	return out
}

// Apply runs kubectl apply, which must succeed.
func (n *Namespace) Apply(manifests ...string) string {
	n.Helper()
	out, err := n.Try(strings.Join(manifests, "\n---\n"), "apply", "-f", "-")
	n.Must(err)
	return out
}

// JobManifest returns an IngestionJob with the given fields of its spec, in YAML's flow style.
func JobManifest(name, spec string) string {
	return fmt.Sprintf("apiVersion: %s\nkind: IngestionJob\nmetadata: {name: %s}\nspec: {%s}", v1alpha1.GroupVersion, name, spec)
}

// BufferManifest returns an IngressBuffer, likewise.
func BufferManifest(name, spec string) string {
	return strings.Replace(JobManifest(name, spec), "IngestionJob", "IngressBuffer", 1)
}

// AwaitGet waits until what `kubectl get` prints, with single spaces, holds all of parts.
func (n *Namespace) AwaitGet(args string, parts ...string) {
	n.Helper()
	n.Eventually(func() error {
		out, err := n.Try("", append([]string{"get"}, strings.Fields(args)...)...)
		return cmp.Or(err, Mentions(strings.Join(strings.Fields(out), " "), parts...))
	})
}

// Key names an object in the namespace.
func (n *Namespace) Key(name string) client.ObjectKey {
	return client.ObjectKey{Namespace: n.Name, Name: name}
}

// Job returns a job as it is now.
func (n *Namespace) Job(name string) *v1alpha1.IngestionJob {
	n.Helper()
	job := &v1alpha1.IngestionJob{}
	n.Must(n.Client.Get(n.Context(), n.Key(name), job))
	return job
}

// Set changes fields of a job's spec, given in YAML's flow style.
func (n *Namespace) Set(name, fields string) {
	n.Helper()
	patch, err := yaml.YAMLToJSON([]byte("spec: {" + fields + "}"))
	n.Must(err)
	n.Must(n.Client.Patch(n.Context(), n.Job(name), client.RawPatch(types.MergePatchType, patch)))
}

// Eventually waits until check returns nil.
func (n *Namespace) Eventually(check func() error) {
	n.Helper()
	deadline := time.Now().Add(patience)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			n.Fatal(err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// Await waits for a status of the job's current spec whose Summary holds all of parts.
func (n *Namespace) Await(name string, parts ...string) (job *v1alpha1.IngestionJob) {
	n.Helper()
	n.Eventually(func() error {
		job = n.Job(name)
		if control.Pending(job) {
			return fmt.Errorf("generation %d has not been observed", job.Generation)
		}
		return Mentions(Summary(job.Status), parts...)
	})
	return job
}

// Summary puts a status in lines such as "phase=Running" and "Ready=False/Running: indexing".
func Summary(status v1alpha1.IngestionJobStatus) string {
	summary := fmt.Sprintf("phase=%s\nlastError=%s\n%+v\n", status.Phase, status.LastError, status.Counters)
	for _, c := range status.Conditions {
		summary += fmt.Sprintf("%s=%s/%s: %s\n", c.Type, c.Status, c.Reason, c.Message)
	}
	return summary
}

// Mentions returns an error unless text holds each of parts, and none of those that begin with "!".
func Mentions(text string, parts ...string) error {
	for _, part := range parts {
		if wanted, negated := strings.CutPrefix(part, "!"); strings.Contains(text, wanted) == negated {
			return fmt.Errorf("want %q of:\n%s", part, text)
		}
	}
	return nil
}

// AwaitEvents waits until the namespace's events, as lines of "Type Reason: message", hold all of parts.
func (n *Namespace) AwaitEvents(parts ...string) {
	n.Helper()
	n.Eventually(func() error {
		var events corev1.EventList
		n.Must(n.Client.List(n.Context(), &events, client.InNamespace(n.Name)))
		var lines strings.Builder
		for _, e := range events.Items {
			fmt.Fprintf(&lines, "%s %s: %s\n", e.Type, e.Reason, e.Message)
		}
		return Mentions(lines.String(), parts...)
	})
}

// All returns the objects of one kind in the namespace.
func All[T client.Object](n *Namespace, list client.ObjectList) []T {
	n.Helper()
	n.Must(n.Client.List(n.Context(), list, client.InNamespace(n.Name)))
	items, err := meta.ExtractList(list)
	n.Must(err)
	objects := make([]T, len(items))
	for i, item := range items {
		objects[i] = item.(T)
	}
	return objects
}
