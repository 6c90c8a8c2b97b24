//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/test/kube"
)

// slow makes a job on the local model last long enough to be watched.
const slow = `heartbeat: {interval: 500ms}, pod: {resources: {requests: {cpu: 10m}, limits: {cpu: 500m}}}`

func TestTheSmallestJobCompletes(t *testing.T) {
	s := newSite(t)
	s.volume("sluice-handbook")
	s.Do("apply", "-f", "config/samples/handbook.yaml")
	s.Do("wait", "--for=condition=Complete", "ingestionjob/handbook", "--timeout=3m")
	s.Await("handbook", "DocsSeen:6 DocsIndexed:6", "!Degraded")
	s.Must(kube.Mentions(s.sluice("search", "--job", "handbook", "-n", s.Name, "-k", "1", "Someone took my $(POD_NAME) computer"), "equipment.md"))
	s.AwaitGet("pods", "!sluice-search")
}

func TestPauseResumeAndCancel(t *testing.T) {
	s := newSite(t)
	s.volume("sluice-kb")
	s.documents(3000)
	s.Apply(kube.JobManifest("job", "knowledgeBase: kb, "+corpus+", "+slow))
	s.Await("job", "phase=Running", "HeartbeatHealthy=True", "!DocsIndexed:0")

	s.Set("job", "paused: true")
	paused := s.Await("job", "phase=Paused", "Ready=True/Paused").Status.Counters
	s.Set("job", "paused: false")
	s.Eventually(func() error {
		// More than can have been in hand at the pause.
		if now := s.Await("job", "phase=Running").Status.Counters; now.DocsIndexed < paused.DocsIndexed+50 {
			return fmt.Errorf("it has not gone on: %+v", now)
		}
		return nil
	})

	s.Set("job", "canceled: true")
	s.Await("job", "phase=Canceled", "Ready=True/Canceled", "DocsSeen:3000", "!DocsIndexed:3000")
	s.Eventually(func() error {
		if pods := s.pods(); len(pods) != 1 || pods[0].Status.Phase != corev1.PodSucceeded {
			return errors.New("one pod should have done it all, and exited with 0")
		}
		return nil
	})
}
