package integration

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/kube"
)

func TestTheAlertsAndTheDashboardUseMetricsThatExist(t *testing.T) {
	s := newSite(t)
	s.Apply(kube.BufferManifest("b", "mode: queue, capacity: 1"), kube.JobManifest("job", pushed))
	w := s.work("job")
	w.routes.Push(caller.Event("a", "dropped", ""), caller.Event("b", "twelve chars", ""))
	s.Await("job", "DocsIndexed:1")

	operator := httptest.NewRecorder()
	promhttp.HandlerFor(prometheus.Gatherers{s.metrics, metrics.Registry}, promhttp.HandlerOpts{}).ServeHTTP(operator, httptest.NewRequest(http.MethodGet, "/", nil))
	exposed := operator.Body.String() + w.metrics.Call(http.StatusOK, http.MethodGet, "/metrics", "").Body
	job := `{job_name="job",job_namespace="` + s.Name + `"`
	s.Must(kube.Mentions(exposed,
		"sluice_job_phase"+job+`,phase="Running"} 1`, "sluice_job_condition"+job+`,status="True",type="Degraded"} 1`,
		"sluice_job_documents"+job+`,outcome="indexed"} 1`, "sluice_worker_tokens_total"+job+`,outcome="embedded"} 3`,
		"sluice_buffer_dropped_total"+job+`,lane="default",source="events"} 1`, "sluice_embedding_duration_seconds_count"+job+"} 1",
		`controller_runtime_reconcile_total{controller="ingestionjob"`))

	for _, file := range []string{"prometheus/alerts.yaml", "grafana/sluice.json"} {
		text, err := os.ReadFile("../../config/" + file)
		s.Must(err)
		names := regexp.MustCompile(`\b(sluice|controller_runtime)_\w+`).FindAllString(string(text), -1)
		if len(names) < 5 {
			t.Errorf("%s names only %s", file, names)
		}
		for _, name := range names {
			if kube.Mentions(exposed, "\n"+name+"{") != nil {
				t.Errorf("%s uses %s, which nothing exposes", file, name)
			}
		}
	}
}
