package local

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

// fakeHub serves files for every model name, to an empty cache, and counts requests.
func fakeHub(t *testing.T, files map[string]string) *atomic.Int32 {
	t.Helper()
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		_, name, _ := strings.Cut(r.URL.Path, "/resolve/main/")
		content, ok := files[name]
		if !ok {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = io.WriteString(w, content)
	}))
	t.Cleanup(server.Close)
	t.Setenv("HF_ENDPOINT", server.URL)
	t.Setenv("HF_TOKEN", "")
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
	return &requests
}

func TestHubModelIsDownloadedOnce(t *testing.T) {
	model := tinyModel(map[string]string{"model.onnx": "weights"})
	requests := fakeHub(t, model)
	first, err := locate(t.Context(), "owner/tiny", "", orSilent(nil))
	if err != nil {
		t.Fatal(err)
	}
	requests.Store(0)
	second, err := locate(t.Context(), "owner/tiny", "", orSilent(nil))
	if err != nil || *second != *first || requests.Load() != 0 {
		t.Errorf("again: got %+v, %v after %d requests; want %+v after none", second, err, requests.Load(), first)
	}
	folder, err := locate(t.Context(), folderOf(t, model), "", orSilent(nil))
	if err != nil || folder.weightsDigest != first.weightsDigest {
		t.Errorf("as a folder: got %+v, %v; want the digest %s", folder, err, first.weightsDigest)
	}
}

func TestRefusedDownloadsLeaveNothing(t *testing.T) {
	for want, c := range map[string]struct {
		model string
		files map[string]string
	}{
		"check the name":   {"owner/misspelt", nil},
		"exported to ONNX": {"owner/tiny", tinyModel(nil)},
		"tokenizer is BPE": {"owner/tiny", tinyModel(map[string]string{tokenizerFile: `{"model": {"type": "BPE"}}`})},
		"not the pinned":   {DefaultModel, tinyModel(nil)},
	} {
		fakeHub(t, c.files)
		_, err := locate(t.Context(), c.model, "", orSilent(nil))
		wantError(t, err, want)
		root, err := os.UserCacheDir()
		if err != nil {
			t.Fatal(err)
		}
		if left, _ := filepath.Glob(filepath.Join(root, "sluice", "models", "*", "*")); len(left) > 0 {
			t.Errorf("%s: left %v", want, left)
		}
	}
}

func TestMissingFolderIsNotAskedOfTheHub(t *testing.T) {
	requests := fakeHub(t, nil)
	for _, name := range []string{"./missing", "../missing", filepath.Join(t.TempDir(), "missing"), "a/b/c", "a?b"} {
		_, err := locate(t.Context(), name, "", orSilent(nil))
		wantError(t, err, "no such folder")
	}
	if requests.Load() != 0 {
		t.Errorf("the hub got %d requests", requests.Load())
	}
}
