package hub

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
)

const token = "hf_not_a_real_token"

func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func clientOf(t *testing.T, endpoint string) *Client {
	t.Helper()
	t.Setenv("HF_ENDPOINT", endpoint)
	t.Setenv("HF_TOKEN", token+"\n")
	c, err := New(func(string, int64, int64) {})
	if err != nil {
		t.Fatal(err)
	}
	c.firstPause = 0
	return c
}

// fetch returns what a download leaves on disk.
func fetch(ctx context.Context, t *testing.T, c *Client) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.onnx")
	err := c.Download(ctx, "owner/name", "onnx/model.onnx", path)
	content, _ := os.ReadFile(path)
	return string(content), err
}

func TestDownloadsAndReportsProgress(t *testing.T) {
	for name, knownSize := range map[string]bool{"known size": true, "unknown size": false} {
		t.Run(name, func(t *testing.T) {
			c := clientOf(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
				if !knownSize {
					w.(http.Flusher).Flush()
				}
				_, _ = io.WriteString(w, r.URL.Path)
			})+"/mirror/")
			var last string
			c.progress = func(file string, done, total int64) { last = fmt.Sprint(file, " ", done, total) }
			got, err := fetch(t.Context(), t, c)
			if want := "/mirror/owner/name/resolve/main/onnx/model.onnx"; err != nil || got != want {
				t.Errorf("got %q, %v; want %q", got, err, want)
			}
			if want := "onnx/model.onnx 47 47"; last != want {
				t.Errorf("last progress = %q, want %q", last, want)
			}
		})
	}
}

func TestTokenStaysAtTheHub(t *testing.T) {
	seen := make(chan string, 3)
	storage := serve(t, func(_ http.ResponseWriter, r *http.Request) { seen <- r.Header.Get("Authorization") })
	c := clientOf(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		seen <- r.Header.Get("Authorization")
		next := "/moved"
		if r.URL.Path == next {
			next = storage
		}
		http.Redirect(w, r, next, http.StatusFound)
	}))
	if _, err := fetch(t.Context(), t, c); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]string{"Bearer " + token, "Bearer " + token, ""}, []string{<-seen, <-seen, <-seen}); diff != "" {
		t.Errorf("Authorization of each request (-want +got):\n%s", diff)
	}
}

func TestTriesAgainAfterPassingFaults(t *testing.T) {
	replies := make(chan func(http.ResponseWriter), 3)
	replies <- func(w http.ResponseWriter) { w.WriteHeader(http.StatusServiceUnavailable) }
	replies <- func(w http.ResponseWriter) {
		w.Header().Set("Content-Length", "100")
		_, _ = io.WriteString(w, "cut short")
	}
	replies <- func(w http.ResponseWriter) { _, _ = io.WriteString(w, "whole") }
	c := clientOf(t, serve(t, func(w http.ResponseWriter, _ *http.Request) { (<-replies)(w) }))
	if got, err := fetch(t.Context(), t, c); err != nil || got != "whole" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestRefusalsSayWhatToDoAndKeepSecrets(t *testing.T) {
	for status, want := range map[int]struct {
		words string
		tries int
	}{
		http.StatusUnauthorized:    {"HF_TOKEN", 1},
		http.StatusNotFound:        {"not found", 1},
		http.StatusTooManyRequests: {"try again later", maxTries},
	} {
		tries := make(chan struct{}, 2*maxTries)
		got, err := fetch(t.Context(), t, clientOf(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			tries <- struct{}{}
			http.Error(w, r.Header.Get("Authorization"), status)
		})))
		if message := fmt.Sprint(err); !strings.Contains(message, want.words) || strings.Contains(message, token) {
			t.Errorf("%d: error = %v, want %q and no token", status, err, want.words)
		}
		if got != "" || len(tries) != want.tries {
			t.Errorf("%d: stored %q after %d tries, want nothing after %d", status, got, len(tries), want.tries)
		}
	}
}

func TestBrokenConnectionHidesTheSignedURL(t *testing.T) {
	storage := serve(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	_, err := fetch(t.Context(), t, clientOf(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, storage+"?signature=secret", http.StatusFound)
	})))
	if message := fmt.Sprint(err); !strings.Contains(message, "check the network") || strings.Contains(message, "secret") {
		t.Errorf("error = %v, want advice and no signature", err)
	}
}

// silentNetwork never answers. A real socket would keep a fake clock from moving.
type silentNetwork struct{}

func (silentNetwork) RoundTrip(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestSilenceEndsADownload(t *testing.T) {
	c := clientOf(t, "http://hub.invalid")
	c.http.Transport = silentNetwork{}
	synctest.Test(t, func(t *testing.T) {
		if _, err := fetch(t.Context(), t, c); !errors.Is(err, errSilent) {
			t.Errorf("error = %v, want %v", err, errSilent)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := fetch(ctx, t, c); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("error = %v, want that of the context", err)
		}
	})
}

func TestEndpointMustBeAURL(t *testing.T) {
	t.Setenv("HF_ENDPOINT", "user:secret@mirror")
	_, err := New(nil)
	if message := fmt.Sprint(err); !strings.Contains(message, "HF_ENDPOINT") || strings.Contains(message, "secret") {
		t.Errorf("error = %v, want the variable's name and not its value", err)
	}
}
