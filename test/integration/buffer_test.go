package integration

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/kube"
)

// pushed is the spec of a job that takes pushes under the buffer "b".
const pushed = `knowledgeBase: kb, mode: continuous, embedding: {hashed: {}}, chunking: {unit: characters},
  heartbeat: {interval: 200ms}, sources: [{name: events, push: {}, bufferRef: {name: b}}]`

func TestABufferSumsItsJobsAndAnEditLosesNothing(t *testing.T) {
	s := newSite(t)
	s.Apply(kube.JobManifest("job", pushed))
	s.Await("job", `Ready=False/BufferMissing: waiting for IngressBuffer "b"`)
	s.Apply(kube.BufferManifest("b", "mode: latestByKey, capacity: 3, lanes: [{name: urgent, priority: 2}]"))
	routes := s.work("job").routes
	s.Await("job", "phase=Running", "Ready=True/CaughtUp", "!Reconciling", "!Complete")

	s.Set("job", "paused: true")
	s.Await("job", "phase=Paused")
	routes.Push(caller.Event("a", "apples", ""), caller.Event("b", "bananas", ""), caller.Event("c", "cherries", ""), caller.Event("u", "fire", "urgent"))
	s.AwaitGet("ib -o wide", "PENDING DRAINED DROPPED READY", "b latestByKey 3 3 0 1 True", `["job"]`)
	s.Await("job", "Ready=True/Paused", "Degraded=True/EventsDropped: a buffer dropped 1")

	s.Apply(kube.BufferManifest("b", `mode: queue, capacity: 1, lanes: [{name: fruit, when: "item.size > 4"}]`))
	s.AwaitGet("ib b -o jsonpath={.status.lanes}", `"name":"fruit","pending":2`, `"name":"urgent","pending":1`)
	s.Set("job", "paused: false")
	s.AwaitGet("ib", "b queue 1 0 3 1 True")
	s.Await("job", "DocsIndexed:3")

	s.Do("delete", "ij", "job")
	s.AwaitGet("ib -o wide", "b queue 1 0 0 0 True", "!job")
}

func TestAnExpressionThatDoesNotCompileStopsNoJob(t *testing.T) {
	s := newSite(t)
	broken := kube.BufferManifest("b", `mode: queue, capacity: 9, lanes: [{name: l, when: "item.idd"}]`)
	s.Apply(broken, kube.JobManifest("job", pushed))
	s.Await("job", "Ready=False/BufferInvalid", "spec.lanes[0].when")
	s.Apply(kube.BufferManifest("b", "mode: queue, capacity: 9"))
	s.AwaitGet("ib", "9 0 0 0 True")
	first := s.work("job")
	s.Await("job", "Ready=True")

	s.Apply(broken)
	s.AwaitGet("ib -o yaml", "reason: InvalidExpression", "type: Stalled", "undefined field")
	s.AwaitEvents("Warning InvalidExpression")
	first.routes.Push(caller.Event("a", "apples", ""))
	first.routes.AwaitText("apples")

	// Its next pod goes by the last policy that was valid.
	first.terminate()
	_ = first.wait()
	second := s.work("job")
	second.routes.Push(caller.Event("b", "bananas", ""))
	second.routes.AwaitText("bananas")
}

func TestWorkersAreBehindAServiceAndAToken(t *testing.T) {
	s := newSite(t)
	s.plainJob("")
	p := s.schedule("job", 0)
	s.AwaitGet("service sluice-job -o wide", "None", "8080/TCP", "job-uid="+p.Labels["ingest.sluice.dev/job-uid"])
	token := s.Do("get", "secret", s.Await("job").Status.Service, "-o", "jsonpath={.data.token}")
	if len(token) < 32 {
		t.Errorf("the token is %q", token)
	}
	s.Do("delete", "secret", "sluice-job")
	p.setStatus(corev1.PodPending, corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "CreateContainerConfigError"}})
	s.AwaitGet("secret sluice-job -o yaml", "token: ", "!"+token)
}
