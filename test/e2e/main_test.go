//go:build e2e

// Package e2e tests the image in real pods. `make test-e2e` runs it inside hack/cluster.sh, on a
// cluster with no route out, so nothing that a pod needs can have been downloaded.
package e2e

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/sluice-operator/sluice/controllers"
	"github.com/sluice-operator/sluice/test/kube"
)

// site is a test's namespace, with a volume for each claim that it names.
type site struct {
	*kube.Namespace
}

func newSite(t *testing.T) site {
	t.Parallel()
	return newExclusiveSite(t)
}

// newExclusiveSite is for a test that disturbs the whole cluster.
func newExclusiveSite(t *testing.T) site {
	if os.Getenv("CLUSTER_STATE") == "" {
		t.Fatal("these tests need their own cluster: run them with `make test-e2e`")
	}
	log.SetLogger(logr.Discard())
	scheme, err := controllers.NewScheme()
	if err != nil {
		t.Fatal(err)
	}
	c, err := client.New(config.GetConfigOrDie(), client.Options{Scheme: scheme})
	if err != nil {
		t.Fatal(err)
	}
	s := site{kube.Cluster{Client: c, Kubectl: []string{"kubectl"}}.Namespace(t)}
	t.Cleanup(func() {
		if t.Failed() {
			for _, args := range []string{"describe ingestionjobs,pods", "logs --prefix --tail 30 --selector ingest.sluice.dev/job"} {
				out, _ := s.Try("", strings.Fields(args)...)
				t.Log(out)
			}
		}
		s.Do("delete", "ingestionjobs", "--all", "--wait=false") // The node has few cores.
	})
	return s
}

// volume makes the volume that a claim will bind to, and returns its folder.
func (s site) volume(claim string) string {
	dir := filepath.Join(os.Getenv("CLUSTER_STATE"), "volumes", s.Name, claim)
	s.Must(os.MkdirAll(dir, 0o755))
	s.Must(os.Chmod(dir, 0o777))
	s.Apply(fmt.Sprintf(`apiVersion: v1
kind: PersistentVolume
metadata: {name: %[1]s-%[2]s}
spec: {capacity: {storage: 10Gi}, accessModes: [ReadWriteOnce], hostPath: {path: %[3]s}, claimRef: {namespace: %[1]s, name: %[2]s}}`, s.Name, claim, dir))
	return dir
}

// corpus is the source that reads a site's documents.
const corpus = "sources: [{name: docs, files: {claimName: docs, path: texts}}]"

// documents makes the claim "docs" with n documents that differ, and returns their folder.
func (s site) documents(n int) string {
	dir := filepath.Join(s.volume("docs"), "texts")
	s.Must(os.Mkdir(dir, 0o755))
	random := rand.New(rand.NewPCG(1, 2))
	vocabulary := strings.Fields("river gate water level lock canal boat flow dam valve pump basin tide channel bank stream")
	for i := range n {
		text := fmt.Sprint("Report ", i)
		for range 100 {
			text += " " + vocabulary[random.IntN(len(vocabulary))]
		}
		s.Must(os.WriteFile(filepath.Join(dir, fmt.Sprintf("%04d.txt", i)), []byte(text), 0o644))
	}
	s.Apply("apiVersion: v1\nkind: PersistentVolumeClaim\nmetadata: {name: docs}\nspec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}")
	return dir
}

func (s site) pods() []*corev1.Pod { return kube.All[*corev1.Pod](s.Namespace, &corev1.PodList{}) }

// running waits for a pod that runs.
func (s site) running() (pod *corev1.Pod) {
	s.Helper()
	s.Eventually(func() error {
		for _, pod = range s.pods() {
			if pod.Status.Phase == corev1.PodRunning && pod.DeletionTimestamp == nil {
				return nil
			}
		}
		return errors.New("no pod runs")
	})
	return pod
}

// sluice runs the command on this machine.
func (s site) sluice(args ...string) string {
	s.Helper()
	cmd := exec.Command("sluice", args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		s.Fatalf("sluice %s: %v: %s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}
