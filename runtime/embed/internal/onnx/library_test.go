//go:build unix

package onnx

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func silent(string, int64, int64) {}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error = %v, want one with %q", err, want)
	}
}

// fileIn writes a file into a new folder, and returns both paths.
func fileIn(t *testing.T, name, content string) (dir, path string) {
	t.Helper()
	dir = t.TempDir()
	path = filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o755); err != nil {
		t.Fatal(err)
	}
	return dir, path
}

// bareMachine empties the cache, and makes script the only pip, if there is one.
func bareMachine(t *testing.T, script string) {
	t.Helper()
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
	bin := t.TempDir()
	if script != "" {
		bin, _ = fileIn(t, "pip", "#!/bin/sh\n"+script)
	}
	t.Setenv("PATH", bin)
}

func TestSearchOrder(t *testing.T) {
	bareMachine(t, "")
	_, chosen := fileIn(t, "any-name.so", "")
	besideDir, beside := fileIn(t, "libonnxruntime.so.1.32.0", "")
	oldDir, _ := fileIn(t, "libonnxruntime.so.1.21.0", "")
	systemDir, system := fileIn(t, "libonnxruntime.1.40.1.dylib", "")
	t.Setenv("LD_LIBRARY_PATH", oldDir+":"+systemDir)
	t.Setenv("DYLD_LIBRARY_PATH", oldDir+":"+systemDir)
	t.Chdir(besideDir)
	for _, c := range []struct{ variable, beside, want string }{
		{chosen, besideDir, chosen},
		{"", besideDir, beside},
		{"", oldDir, system},
		{"", ".", system},
	} {
		t.Setenv(libraryVariable, c.variable)
		if got, err := FindLibrary(t.Context(), c.beside, silent); err != nil || got != c.want {
			t.Errorf("with %+v: got %q, %v", c, got, err)
		}
	}
}

func TestWrongVariableIsNotPassedOver(t *testing.T) {
	bareMachine(t, "")
	besideDir, _ := fileIn(t, "libonnxruntime.so.1.32.0", "")
	t.Setenv(libraryVariable, filepath.Join(besideDir, "misspelt"))
	_, err := FindLibrary(t.Context(), besideDir, silent)
	wantError(t, err, libraryVariable)
}

// fakeWheel returns a wheel, and a pip that delivers it.
func fakeWheel(t *testing.T) (w wheel, pip string) {
	t.Helper()
	w = wheel{platform: "test", library: "libonnxruntime.so." + version}
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for _, name := range []string{"capi/" + w.library, "LICENSE", "ThirdPartyNotices.txt", "__init__.py"} {
		f, err := archive.Create("onnxruntime/" + name)
		if err == nil {
			_, err = io.WriteString(f, name)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	w.sha256 = fmt.Sprintf("%x", sha256.Sum256(content.Bytes()))
	_, path := fileIn(t, "onnxruntime-"+version+"-cp312-cp312-test.whl", content.String())
	return w, fmt.Sprintf("PATH=%q cp %q .", os.Getenv("PATH"), path)
}

func TestInstallKeepsTheLibraryAndItsLicences(t *testing.T) {
	w, pip := fakeWheel(t)
	bareMachine(t, pip)
	dir, err := w.install(t.Context(), silent)
	if err != nil {
		t.Fatal(err)
	}
	top, _ := filepath.Glob(filepath.Join(dir, "*"))
	licences, _ := filepath.Glob(filepath.Join(dir, "licenses", "onnxruntime", "*"))
	got := strings.ReplaceAll(strings.Join(append(top, licences...), " "), dir+"/", "")
	want := w.library + " licenses licenses/onnxruntime/LICENSE licenses/onnxruntime/ThirdPartyNotices.txt"
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("files (-want +got):\n%s", diff)
	}
	t.Setenv("PATH", t.TempDir())
	if again, err := w.install(t.Context(), silent); err != nil || again != dir {
		t.Errorf("again, without pip: got %q, %v", again, err)
	}
}

func TestInstallSaysWhatWentWrong(t *testing.T) {
	w, pip := fakeWheel(t)
	w.sha256 = strings.Repeat("0", len(w.sha256))
	for want, script := range map[string]string{
		"not the pinned":       pip,
		"install Python's pip": "",
		"ERROR: no route":      "echo Retrying; echo 'ERROR: no route' >&2; exit 1",
	} {
		bareMachine(t, script)
		_, err := w.install(t.Context(), silent)
		wantError(t, err, want)
	}
}
