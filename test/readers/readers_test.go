//go:build readers

package readers

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/test/postgres"
)

const want = "7.txt|apples and pears"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	cmd := exec.Command(name, args...)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	must(t, err)
	return strings.TrimSpace(string(out))
}

// build indexes some documents with more fields of a spec, and returns the state folder and the
// vector of a question.
func build(t *testing.T, more string) (state, question string) {
	state = t.TempDir()
	must(t, os.Mkdir(state+"/docs", 0o755))
	for i := range 2000 {
		text := fmt.Sprint("report ", i)
		if i == 7 {
			text = "apples and pears"
		}
		must(t, os.WriteFile(fmt.Sprint(state, "/docs/", i, ".txt"), []byte(text), 0o644))
	}
	must(t, os.WriteFile(state+"/job.yaml", []byte(`{apiVersion: ingest.sluice.dev/v1alpha1, kind: IngestionJob, metadata: {name: job},
  spec: {knowledgeBase: handbook, embedding: {hashed: {dimensions: 64}}, sources: [{name: docs, files: {path: docs}}], `+more), 0o644))
	run(t, "../../bin/sluice", "run", "-f", state+"/job.yaml", "--state-dir", state)
	if found := run(t, "../../bin/sluice", "search", "-f", state+"/job.yaml", "--state-dir", state, "-k", "1", "apples and pears"); !strings.Contains(found, "7.txt") {
		t.Errorf("sluice found %s", found)
	}
	vectors, err := embed.NewHashed(64).Embed(t.Context(), []string{"pears and apples"})
	must(t, err)
	encoded, err := json.Marshal(vectors[0])
	must(t, err)
	return state, string(encoded)
}

func TestSQLiteVec(t *testing.T) {
	state, question := build(t, "}}")
	if got := run(t, os.Getenv("SLUICE_PYTHON"), "read.py", "sqlite", state+"/handbook.db", question); got != want {
		t.Errorf("got %s", got)
	}
}

// pooler starts PgBouncer in transaction mode, and returns the role app's way through it. It has so
// few connections to the server that a client seldom gets the same one twice.
func pooler(t *testing.T, server *postgres.Server) string {
	address, err := postgres.FreeAddress("127.0.0.1")
	must(t, err)
	_, port, _ := net.SplitHostPort(address)
	_, serverPort, _ := net.SplitHostPort(server.Address)
	program, err := os.ReadFile(os.Getenv("SLUICE_PGBOUNCER"))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(server.Bin, "pgbouncer"), program, 0o755))
	must(t, os.WriteFile(filepath.Join(server.Bin, "pooler.ini"), fmt.Appendf(nil, `[databases]
postgres = host=127.0.0.1 port=%s user=app
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
`, serverPort, port), 0o644))
	bouncer := server.Command(server.Bin+"/pgbouncer", server.Bin+"/pooler.ini")
	must(t, bouncer.Start())
	t.Cleanup(func() {
		must(t, bouncer.Process.Kill())
		_ = bouncer.Wait() // It tells only of the signal.
	})
	dsn := strings.Replace(server.DSN("app", "postgres"), server.Address, address, 1)
	must(t, postgres.Await(dsn))
	return dsn
}

func TestWrittenThroughPgBouncerAndReadByPsqlAndLangChain(t *testing.T) {
	server := postgres.Start(t, "127.0.0.1")
	admin, reader := server.DSN("postgres", "postgres"), server.DSN("reader", "postgres")
	must(t, postgres.Exec(admin, "CREATE EXTENSION vector; CREATE ROLE app LOGIN; CREATE ROLE reader LOGIN; ALTER DATABASE postgres OWNER TO app"))
	_, question := build(t, fmt.Sprintf("index: {postgres: {dsnSecretRef: {name: db}}}}}\n---\n"+
		"{apiVersion: v1, kind: Secret, metadata: {name: db}, stringData: {uri: %q}}", pooler(t, server)))
	must(t, postgres.Exec(admin, "GRANT USAGE ON SCHEMA sluice TO reader; GRANT SELECT ON sluice.chunks_handbook TO reader; ANALYZE"))

	query := "SELECT document, content FROM sluice.chunks_handbook ORDER BY vector <=> '" + question + "' LIMIT 1"
	psql := func(sql string) string { return run(t, server.Bin+"/psql", "--no-psqlrc", "-At", "-c", sql, reader) }
	if got, plan := psql(query), psql("EXPLAIN "+query); got != want || !strings.Contains(plan, "Index Scan using hnsw_handbook") {
		t.Errorf("psql got %s, by:\n%s", got, plan)
	}
	if got := run(t, os.Getenv("SLUICE_PYTHON"), "read.py", "postgres", reader, question); got != want {
		t.Errorf("LangChain got %s", got)
	}
}
