package integration

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/kube"
)

func TestAKeyIsWaitedForAndRotatedAndARateLimitIsNoStall(t *testing.T) {
	s := newSite(t)
	embedder := &openaitest.Server{Key: "first"}
	var limited atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if limited.Swap(false) {
			w.Header().Set("Retry-After", "1800")
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		embedder.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.Apply(kube.JobManifest("job", fmt.Sprintf(`knowledgeBase: kb, mode: continuous, sources: [{name: events, push: {}}], heartbeat: {interval: 100ms, progressDeadline: 1ms},
  embedding: {openai: {url: %q, model: m, apiKeySecretRef: {name: key}}}`, server.URL)))
	s.Await("job", `Ready=False/SecretMissing: waiting for Secret "key"`)
	s.AwaitGet("secrets", "!key")
	s.Do("create", "secret", "generic", "key")
	s.mount(workerpod.SecretDir("key")+"/apiKey", "first\n")
	routes := s.work("job").routes
	routes.Push(caller.Event("a", "apples", ""))
	routes.AwaitText("apples")

	embedder.SetKey("second")
	s.mount(workerpod.SecretDir("key")+"/apiKey", "second")
	routes.Push(caller.Event("b", "bananas", ""))
	routes.AwaitText("bananas")
	s.Set("job", "paused: true")
	s.Await("job", "phase=Paused")
	routes.AwaitText("apples") // A pause holds back no search.
	s.Set("job", "paused: false")

	limited.Store(true)
	routes.Push(caller.Event("c", "cherries", ""))
	s.Await("job", "Ready=False/WorkerWaiting", "limiting the rate", "HeartbeatHealthy=True")
	s.AwaitGet("leases -o yaml", `!"working":true`)
}
