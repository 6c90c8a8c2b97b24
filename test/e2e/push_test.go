//go:build e2e

package e2e

import (
	"net/http"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/test/caller"
)

// routes returns those of a job's pod, with the job's token.
func (s site) routes(job string) caller.Job {
	var secret corev1.Secret
	s.Must(s.Client.Get(s.Context(), s.Key(s.Job(job).Status.Service), &secret))
	return caller.Job{TB: s.TB, URL: "http://" + s.running().Status.PodIP + ":8080/jobs/" + job, Token: string(secret.Data["token"])}
}

func TestAPushedDocumentIsFoundAndCounted(t *testing.T) {
	s := newSite(t)
	s.volume("sluice-tickets")
	s.Do("apply", "-f", "config/samples/push.yaml")
	s.Await("tickets", "Ready=True/CaughtUp")
	routes := s.routes("tickets")
	s.AwaitGet("endpointslices --selector kubernetes.io/service-name=sluice-tickets", s.running().Status.PodIP)

	const fire = "Smoke is coming out of the server room."
	routes.Push(caller.Event("alerts/1", fire, ""), caller.Event("2", "The coffee machine needs descaling.", ""))
	routes.Await("an answer", func() bool { return routes.Best("Is something burning?") == fire })
	s.AwaitGet("ingressbuffer", "PENDING DRAINED DROPPED", "changes latestByKey 5000 0 2 0 True")
	s.AwaitGet("ingressbuffer changes -o jsonpath={.status.lanes}", `"drainedTotal":1,"droppedTotal":0,"name":"urgent"`)

	routes.Token = "wrong"
	routes.Call(http.StatusUnauthorized, http.MethodGet, "/search?q=smoke", "")
}
