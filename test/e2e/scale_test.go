//go:build e2e

package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/source/s3/s3test"
	"github.com/sluice-operator/sluice/test/kube"
	"github.com/sluice-operator/sluice/test/postgres"
)

// node is where pods reach the tests' servers.
const node = "198.18.0.1"

func (s site) host(handler http.Handler) string {
	listener, err := net.Listen("tcp", node+":0")
	s.Must(err)
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler}}
	server.Start()
	s.Cleanup(server.Close)
	return server.URL
}

func TestTheS3SampleReadsTextAndPDF(t *testing.T) {
	s := newSite(t)
	s.volume("sluice-reports")
	bucket := s3test.New(t, "company")
	pdf, err := os.ReadFile("runtime/extract/testdata/guide-libreoffice.pdf")
	s.Must(err)
	bucket.Put("reports/report.pdf", string(pdf))
	bucket.Put("reports/2026 + after.md", "Sales of umbrellas doubled in the wet spring.")
	sample, err := os.ReadFile("config/samples/s3.yaml")
	s.Must(err)
	s.Apply(strings.Replace(string(sample), "https://s3.example.com", s.host(bucket), 1))
	s.Await("reports", `Ready=False/SecretMissing: waiting for Secret "s3"`)
	s.Do("create", "secret", "generic", "s3", "--from-literal=AWS_ACCESS_KEY_ID=id", "--from-literal=AWS_SECRET_ACCESS_KEY=key")
	s.Await("reports", "phase=Completed", "DocsSeen:2 DocsIndexed:2")
	s.Must(kube.Mentions(s.sluice("search", "--job", "reports", "-n", s.Name, "-k", "1", "Did the rain help business?"), "s3://company/reports/2026"))
}

func TestThreeWorkersOneOfThemKilledLeaveTheRowsOfALocalRun(t *testing.T) {
	s := newSite(t)
	database := postgres.Start(t, node)
	s.Must(postgres.Exec(database.DSN("postgres", "postgres"), "CREATE EXTENSION vector; CREATE ROLE app LOGIN; ALTER DATABASE postgres OWNER TO app"))
	secret := fmt.Sprintf("{apiVersion: v1, kind: Secret, metadata: {name: db}, stringData: {uri: %q}}", database.DSN("app", "postgres"))
	documents := s.documents(900)
	const spec = "knowledgeBase: kb, embedding: {hashed: {}}, chunking: {size: 64}, "
	job := kube.JobManifest("job", spec+corpus+", workers: 3, index: {postgres: {dsnSecretRef: {name: db}}}, deletionPolicy: Delete, "+
		"budget: {maxItems: 6}, heartbeat: {interval: 500ms}, pod: {resources: {requests: {cpu: 10m}}}")
	s.Apply(secret, job)
	s.Await("job", "Ready=False/Running", "DocsSeen:900", "!DocsIndexed:0")
	s.signal(s.running(), "SIGKILL")
	s.Await("job", "phase=Completed", "DocsSeen:900 DocsIndexed:900")
	if pods := s.pods(); len(pods) != 4 {
		t.Errorf("there are %d pods", len(pods))
	}

	manifest := func(text string) string {
		path := filepath.Join(t.TempDir(), "job.yaml")
		s.Must(os.WriteFile(path, []byte(text), 0o644))
		return path
	}
	shared, state := manifest(secret+"\n---\n"+job), t.TempDir()
	s.sluice("run", "--state-dir", state, "-f", manifest(kube.JobManifest("job", spec+"sources: [{name: docs, files: {path: "+documents+"}}]")))
	if s.sluice("export", "--vectors", "-f", shared) != s.sluice("export", "--vectors", "--state-dir", state) {
		t.Error("the rows differ from those of a local run")
	}
	s.Must(kube.Mentions(s.sluice("search", "--job", "job", "-n", s.Name, "river"), "river"))
	s.Do("delete", "ij", "job", "--timeout=3m")
	s.Must(kube.Mentions(s.sluice("export", "-f", shared), "!content"))
}
