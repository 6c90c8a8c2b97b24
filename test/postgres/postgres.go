// Package postgres gives tests a real PostgreSQL with pgvector.
package postgres

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/jackc/pgx/v5"
)

// nobody runs the server for root, which it refuses to be run by.
const nobody = 65534

// Server is one that a test has started.
type Server struct {
	// Address is its host and port, and Bin the folder of its programs.
	Address, Bin string

	dir     string
	process *exec.Cmd
}

// DSN returns the connection string of a role. The server trusts all, and postgres is its superuser.
func (s *Server) DSN(role, database string) string {
	return fmt.Sprintf("postgresql://%s@%s/%s?sslmode=disable", role, s.Address, database)
}

// Start starts a server of the test's own, on an address of this machine.
func Start(t testing.TB, host string) *Server {
	t.Helper()
	s, err := start(host)
	t.Cleanup(s.remove)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func start(host string) (s *Server, err error) {
	s = &Server{}
	_, file, _, _ := runtime.Caller(0)
	fetch := exec.Command(filepath.Join(filepath.Dir(file), "../../hack/postgres.sh"))
	fetch.Stderr = os.Stderr
	cached, err := fetch.Output()
	if err != nil {
		return s, fmt.Errorf("fetching PostgreSQL: %w", err)
	}
	// The copy is for another user, who cannot reach root's cache.
	if s.dir, err = os.MkdirTemp("", "sluice-postgres-"); err != nil {
		return s, err
	}
	s.Bin = filepath.Join(s.dir, "pg/pginstall18/bin")
	if err := errors.Join(os.CopyFS(s.dir, os.DirFS(strings.TrimSpace(string(cached)))), os.Chmod(s.dir, 0o777)); err != nil {
		return s, err
	}
	if out, err := s.Command(s.Bin+"/initdb", "-D", "data", "-U", "postgres", "--auth=trust", "--no-sync", "-E", "UTF8", "--locale=C").CombinedOutput(); err != nil {
		return s, fmt.Errorf("initdb: %w: %s", err, out)
	}
	if err := os.WriteFile(s.dir+"/hba.conf", []byte("host all all all trust\n"), 0o644); err != nil {
		return s, err
	}
	if s.Address, err = FreeAddress(host); err != nil {
		return s, err
	}
	return s, s.Resume()
}

// FreeAddress returns one that a server may listen on.
func FreeAddress(host string) (string, error) {
	listener, err := net.Listen("tcp", host+":0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// Command prepares a program to run as the server's user, in its folder. It ends with this process.
func (s *Server) Command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT}
	if os.Geteuid() == 0 {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return cmd
}

// Resume starts the server again after Crash, and waits until it answers.
func (s *Server) Resume() error {
	host, port, _ := net.SplitHostPort(s.Address)
	s.process = s.Command(s.Bin+"/postgres", "-D", "data", "-h", host, "-p", port, "-k", "", "-F", "-c", "hba_file="+s.dir+"/hba.conf", "-N", "200")
	if err := s.process.Start(); err != nil {
		return err
	}
	return Await(s.DSN("postgres", "postgres"))
}

// Await waits until a server answers.
func Await(dsn string) error {
	_, err := backoff.Retry(context.Background(), func() (any, error) { return nil, Exec(dsn, "SELECT") },
		backoff.WithBackOff(backoff.NewConstantBackOff(50*time.Millisecond)), backoff.WithMaxElapsedTime(time.Minute))
	return err
}

// Crash stops the server at once, so that it has to recover from its log.
func (s *Server) Crash() {
	if s.process != nil && s.process.Process != nil && s.process.Process.Signal(syscall.SIGQUIT) == nil {
		_ = s.process.Wait() // It tells only of the signal.
	}
}

func (s *Server) remove() {
	s.Crash()
	_ = os.RemoveAll(s.dir) // It is a temporary folder.
}

// Exec runs statements on a connection of their own.
func Exec(dsn, statements string) error {
	conn, err := pgx.Connect(context.Background(), dsn)
	if err != nil {
		return err
	}
	_, err = conn.Exec(context.Background(), statements)
	return cmp.Or(err, conn.Close(context.Background()))
}

var shared struct {
	sync.Once
	*Server
	err error
}

// Shared returns the connection string of the server that a package's tests share, and a schema in
// it for one test. SLUICE_TEST_POSTGRES may name an existing one; otherwise the first call starts
// one, which a Suite ends.
func Shared(t testing.TB) (dsn, schema string) {
	t.Helper()
	if dsn = os.Getenv("SLUICE_TEST_POSTGRES"); dsn == "" {
		if shared.Do(func() { shared.Server, shared.err = start("127.0.0.1") }); shared.err != nil {
			t.Fatal(shared.err)
		}
		dsn = shared.DSN("postgres", "postgres")
	}
	schema = "test_" + strings.ToLower(rand.Text()[:12])
	t.Cleanup(func() {
		if err := Exec(dsn, "DROP SCHEMA IF EXISTS "+schema+" CASCADE"); err != nil {
			t.Error(err)
		}
	})
	return dsn, schema
}

// Suite is a package's tests, after which the shared server ends.
type Suite struct{ *testing.M }

// Run runs the tests.
func (s Suite) Run() int {
	defer func() {
		if shared.Server != nil {
			shared.remove()
		}
	}()
	return s.M.Run()
}
