//go:build cgo && unix

package local

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

func TestBinaryInABundleNeedsNothingElse(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "bundle")
	defer syscall.Umask(syscall.Umask(0o077))
	if err := Bundle(t.Context(), dir, nil); err != nil {
		t.Fatal(err)
	}
	err := filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o004 == 0 {
			t.Errorf("%s has mode %v, which others cannot read", path, info.Mode())
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}

	// A link is how kubectl finds a plugin.
	link := filepath.Join(t.TempDir(), "kubectl-sluice")
	if err := os.Symlink(copyOfTestBinary(t, dir), link); err != nil {
		t.Fatal(err)
	}
	// With no home folder there is no cache to read, or to download into.
	cmd := exec.CommandContext(t.Context(), link, "-test.v", "-test.run=^TestFindsTextByMeaning$")
	cmd.Dir, cmd.Env = t.TempDir(), []string{}
	if output, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(output, []byte("--- PASS")) {
		t.Errorf("the bundled binary did not embed (%v):\n%s", err, output)
	}
}

// copyOfTestBinary puts this program into dir.
func copyOfTestBinary(t *testing.T, dir string) string {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	program, err := os.ReadFile(self)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "sluice")
	if err := os.WriteFile(path, program, 0o755); err != nil {
		t.Fatal(err)
	}
	return path
}
