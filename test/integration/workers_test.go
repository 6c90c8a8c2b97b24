package integration

import (
	"fmt"
	"testing"

	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/kube"
	"github.com/sluice-operator/sluice/test/postgres"
)

// database makes the Secret of a schema as CloudNativePG would, and returns the spec's field for it.
func (s *site) database() string {
	dsn, schema := postgres.Shared(s.TB)
	s.Do("create", "secret", "generic", "db-app", "--type=kubernetes.io/basic-auth", "--from-literal=username=app")
	s.mount(workerpod.SecretDir("db-app")+"/username", "app")
	s.mount(workerpod.SecretDir("db-app")+"/uri", dsn)
	return fmt.Sprintf("index: {postgres: {schema: %s, dsnSecretRef: {name: db-app}}}", schema)
}

func TestTheStatusSumsTheWorkersAndNamesTheLateOne(t *testing.T) {
	s := newSite(t)
	documents := map[string]string{}
	for i := range 30 {
		documents[fmt.Sprint(i, ".txt")] = fmt.Sprint("text ", i)
	}
	s.documents(documents)
	spec := plain + ", workers: 3, heartbeat: {interval: 100ms, staleAfter: 2s}, " + s.database()
	s.Apply(kube.JobManifest("job", spec), kube.JobManifest("beside", spec))
	s.batchJob("beside") // Jobs on Postgres do not wait for each other.
	s.AwaitGet("pvc", "No resources")

	s.Must(s.schedule("job", 0).run().wait())
	s.Must(s.schedule("job", 2).run().wait())
	late := s.schedule("job", 1)
	late.beat(jobstatus.Report{Counters: s.Await("job", "phase=Running").Status.Counters})
	s.Await("job", "phase=Running", "HeartbeatHealthy=False/HeartbeatStale: worker 1 (pod "+late.Name)
	late.exit(137, "Error")
	s.Must(s.schedule("job", 1).run().wait())
	s.Await("job", "phase=Completed", "DocsSeen:30 DocsIndexed:30", "ChunksProcessed:30")
}

func TestAnyWorkerTakesEventsForAll(t *testing.T) {
	s := newSite(t)
	s.Apply(kube.BufferManifest("b", "mode: latestByKey, capacity: 100"), kube.JobManifest("job", pushed+", workers: 2, "+s.database()))
	first, second := s.schedule("job", 0).run().routes, s.schedule("job", 1).run().routes
	s.Await("job", "Ready=True/CaughtUp")
	for i := range 10 {
		first.Push(caller.Event(fmt.Sprint(i), fmt.Sprint("fruit", i), ""))
	}
	s.Await("job", "DocsSeen:10 DocsIndexed:10")
	s.AwaitGet("ib", "100 0 10 0 True")
	second.AwaitText("fruit7")
}
