package openai_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/embedtest"
	"github.com/sluice-operator/sluice/runtime/embed/openai"
	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// request is what a server was sent.
type request struct {
	Model      string
	Input      []string
	Dimensions *int
	Encoding   *string `json:"encoding_format"`

	number int // From 1.
	at     time.Duration
	url    string
	header http.Header
}

// reply replaces the server's own. A status of 0 does not.
type reply struct {
	status int
	body   string
	header http.Header
	err    error
}

// wire is a transport that leads to its own server without a socket, so that it works under synctest.
type wire struct {
	server openaitest.Server
	answer func(request) reply
	began  time.Time

	mu             sync.Mutex
	requests       []request
	inFlight, peak int
	waits          map[string]time.Duration
}

func (w *wire) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	r.Body.Close()
	req := request{at: time.Since(w.began), url: r.URL.String(), header: r.Header}
	if err := json.Unmarshal(body, &req); err != nil {
		return nil, err
	}
	w.mu.Lock()
	req.number = len(w.requests) + 1
	w.requests = append(w.requests, req)
	w.inFlight++
	w.peak = max(w.peak, w.inFlight)
	w.mu.Unlock()
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.inFlight--
	}()

	var scripted reply
	if w.answer != nil {
		scripted = w.answer(req)
	}
	recorder := httptest.NewRecorder()
	if scripted.status == 0 && scripted.err == nil {
		served := r.Clone(r.Context())
		served.Body = io.NopCloser(bytes.NewReader(body))
		w.server.ServeHTTP(recorder, served)
	} else if scripted.err == nil {
		maps.Copy(recorder.Header(), scripted.header)
		recorder.WriteHeader(scripted.status)
		_, _ = recorder.WriteString(scripted.body)
	}
	if err := cmp.Or(scripted.err, r.Context().Err()); err != nil {
		return nil, err
	}
	resp := recorder.Result()
	resp.Request = r
	return resp, nil
}

func (w *wire) waiting(reason string) func() {
	began := time.Now()
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.waits[reason] += time.Since(began)
	}
}

// open returns an embedder on w.
func (w *wire) open(t *testing.T, o openai.Options) *openai.Embedder {
	t.Helper()
	w.began, w.waits = time.Now(), map[string]time.Duration{}
	o.URL, o.Transport, o.Waiting = cmp.Or(o.URL, "https://server.test/v1"), w, w.waiting
	return open(t, o)
}

// sizes returns the number of inputs of each request since the last call.
func (w *wire) sizes() (sizes []int) {
	for _, r := range w.requests {
		sizes = append(sizes, len(r.Input))
	}
	w.requests = nil
	return sizes
}

func open(t testing.TB, o openai.Options) *openai.Embedder {
	t.Helper()
	o.Model = "small"
	e, err := openai.New(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

func always(r reply) func(request) reply { return func(request) reply { return r } }

// first gives r to the first n requests.
func first(n int, r reply) func(request) reply {
	return when(func(req request) bool { return req.number <= n }, r)
}

func when(holds func(request) bool, r reply) func(request) reply {
	return func(req request) reply {
		if holds(req) {
			return r
		}
		return reply{}
	}
}

func fails(status int, message string) reply {
	body, _ := json.Marshal(map[string]any{"error": map[string]any{"message": message, "code": nil}})
	return reply{status: status, body: string(body)}
}

// bubble runs a subtest on a fake clock.
func bubble(t *testing.T, name string, run func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, run) })
}

func numbered(n int) []string {
	texts := make([]string, n)
	for i := range texts {
		texts[i] = fmt.Sprintf("text %d of%d", i, i)
	}
	return texts
}

func countWords(text string) int { return len(strings.Fields(text)) }

// mustEmbed checks that exactly the texts at the positions refused are, and that each other has its own vector.
func mustEmbed(t *testing.T, e embed.Embedder, texts []string, refused ...int) map[int]error {
	t.Helper()
	vectors, err := e.Embed(t.Context(), texts)
	refusals, _ := errors.AsType[embed.Refusals](err)
	if (err != nil && refusals == nil) || len(vectors) != len(texts) || !slices.Equal(slices.Sorted(maps.Keys(refusals)), refused) {
		t.Errorf("Embed of %d texts = %d vectors, %v; want refusals at %v", len(texts), len(vectors), err, refused)
		return nil
	}
	for i, v := range vectors {
		if refusals[i] != nil {
			continue
		}
		want, _ := embed.NewHashed(cmp.Or(e.Model().Dimensions, 384)).Embed(t.Context(), []string{cmp.Or(texts[i], " ")})
		if cosine := embedtest.Cosine(v, want[0]); !(cosine > 0.9999) {
			t.Errorf("text %d has a cosine of %f to its own vector", i, cosine)
		}
	}
	return refusals
}

// mustFail checks that a call fails as a whole, wraps mark and no other, and says each of phrases.
func mustFail(t *testing.T, e embed.Embedder, texts []string, mark error, phrases ...string) error {
	t.Helper()
	vectors, err := e.Embed(t.Context(), texts)
	if _, partial := errors.AsType[embed.Refusals](err); err == nil || partial || vectors != nil {
		t.Fatalf("Embed = %d vectors, %v; want one error for all", len(vectors), err)
	}
	for _, known := range []error{embed.ErrUnavailable, embed.ErrUnauthorized} {
		if errors.Is(err, known) != errors.Is(mark, known) {
			t.Errorf("error = %v, want the mark %v", err, mark)
		}
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("error = %v, want it to say %q", err, phrase)
		}
	}
	return err
}

func wantSizes(t *testing.T, w *wire, want ...int) {
	t.Helper()
	if got := w.sizes(); !slices.Equal(got, want) {
		t.Errorf("the requests had %v inputs, want %v", got, want)
	}
}

func wantAtMost(t *testing.T, w *wire, requests int) {
	t.Helper()
	if got := w.sizes(); len(got) > requests {
		t.Errorf("there were %d requests, of %v inputs; want at most %d", len(got), got, requests)
	}
}

func wantEachOnce(t *testing.T, w *wire, texts []string) {
	t.Helper()
	got := slices.DeleteFunc(w.server.Texts(), func(text string) bool { return text == openai.Probe })
	if !slices.Equal(got, texts) {
		t.Errorf("the server embedded %d texts, want each of %d once", len(got), len(texts))
	}
}
