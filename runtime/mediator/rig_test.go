package mediator_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/test/postgres"
)

func TestMain(m *testing.M) {
	// The properties try the same cases each time, unless -rapid.seed asks for others.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(postgres.Suite{M: m})
}

// fataler is what these helpers need of testing.T and rapid.T.
type fataler interface {
	Helper()
	Fatalf(string, ...any)
	Context() context.Context
}

func must(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func equal[T any](t fataler, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

func contains(t fataler, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q should mention %q", text, part)
		}
	}
}

// shelf is a source that a test edits, and whose faults it chooses.
type shelf struct {
	mu        sync.Mutex
	documents map[string]string
	versions  map[string]int
	edits     int
	opened    []string
	// beforeOpen may fail an Open, and afterItem may end a listing.
	beforeOpen func(id string) error
	afterItem  func(id string) error
}

func newShelf() *shelf { return &shelf{documents: map[string]string{}, versions: map[string]int{}} }

// put stores a document of paragraphs, each of which becomes one chunk.
func (s *shelf) put(id string, paragraphs ...string) {
	padded := make([]string, len(paragraphs))
	for i, p := range paragraphs {
		padded[i] = p + " " + strings.Repeat("-", max(1, 24-len(p)))
	}
	s.putRaw(id, strings.Join(padded, "\n\n"))
}

func (s *shelf) putRaw(id, content string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.edits++
	s.documents[id], s.versions[id] = content, s.edits
}

func (s *shelf) remove(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.documents, id)
}

func (s *shelf) item(id string) source.Item {
	return source.Item{ID: id, Version: fmt.Sprint(s.versions[id]), Size: int64(len(s.documents[id]))}
}

func (s *shelf) List(_ context.Context, visit func(source.Item) error) error {
	s.mu.Lock()
	var items []source.Item
	for _, id := range slices.Sorted(maps.Keys(s.documents)) {
		items = append(items, s.item(id))
	}
	afterItem := s.afterItem
	s.mu.Unlock()
	for _, item := range items {
		err := visit(item)
		if err == nil && afterItem != nil {
			err = afterItem(item.ID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *shelf) Open(_ context.Context, id string) (*source.Document, error) {
	if s.beforeOpen != nil {
		if err := s.beforeOpen(id); err != nil {
			return nil, err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	content, ok := s.documents[id]
	if !ok {
		return nil, source.ErrGone
	}
	s.opened = append(s.opened, id)
	return &source.Document{Item: s.item(id), ReadCloser: io.NopCloser(strings.NewReader(content))}, nil
}

// takeOpened returns what was read since the last call.
func (s *shelf) takeOpened() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	opened := s.opened
	s.opened = nil
	slices.Sort(opened)
	return opened
}

// meter is the hashed embedder, with a bill and with faults.
type meter struct {
	embed.Embedder
	limits embed.Limits

	mu       sync.Mutex
	requests [][]string
	// before may delay or fail a request. Texts that begin with refuse fail alone.
	before func(ctx context.Context, texts []string) error
	refuse string
}

func (m *meter) Limits() embed.Limits { return m.limits }

func (m *meter) Embed(ctx context.Context, texts []string) ([][]float32, error) {
	m.mu.Lock()
	m.requests = append(m.requests, texts)
	before, refuse := m.before, m.refuse
	m.mu.Unlock()
	if before != nil {
		if err := before(ctx, texts); err != nil {
			return nil, err
		}
	}
	vectors, err := m.Embedder.Embed(ctx, texts)
	refusals := embed.Refusals{}
	for i, text := range texts {
		if err == nil && refuse != "" && strings.HasPrefix(text, refuse) {
			vectors[i], refusals[i] = nil, fmt.Errorf("the server does not like %q", refuse)
		}
	}
	if len(refusals) > 0 {
		return vectors, refusals
	}
	return vectors, err
}

// takeBill returns the first word of each text that was sent since the last call.
func (m *meter) takeBill() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	var words []string
	for _, text := range slices.Concat(m.requests...) {
		words = append(words, strings.Fields(text)[0])
	}
	m.requests = nil
	slices.Sort(words)
	return words
}

// rig is a job over a real index, which can be run again and again.
type rig struct {
	t     fataler
	path  string
	store *index.Index
	docs  *shelf
	meter *meter
	parts mediator.Parts
	job   string
	runs  int
	// worker is the place among workers of the next process.
	worker, workers int
	log             lockedBuffer
}

// newRig returns a rig that the caller closes; in a synctest bubble, before the bubble ends.
func newRig(t fataler, dir string) *rig {
	r := &rig{t: t, path: filepath.Join(dir, "kb.db"), docs: newShelf(), job: "job"}
	r.meter = &meter{Embedder: embed.NewHashed(16), limits: embed.Limits{BatchSize: 4, Concurrency: 2}}
	var err error
	r.store, err = index.OpenSQLite(t.Context(), r.path, "kb")
	must(t, err)
	r.parts = mediator.Parts{
		Sources:  []mediator.Source{{Source: r.docs, Name: "docs", Field: "spec.docs", MaxDocumentSize: 1 << 20, Prune: true}},
		Embedder: r.meter,
		Window:   64 << 10,
	}
	r.chunkAt(40)
	return r
}

func (r *rig) close() { must(r.t, r.store.Close()) }

func (r *rig) chunkAt(size int) {
	var err error
	r.parts.Splitter, err = chunk.New(size, 0, chunk.Characters())
	must(r.t, err)
}

func (r *rig) claim() index.Claim {
	return index.Claim{Owner: index.Owner{Job: r.job}, Run: fmt.Sprint(r.runs), Worker: r.worker, Workers: r.workers, Model: r.parts.Embedder.Model()}
}

// lockedBuffer is a log that several processes write.
type lockedBuffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *lockedBuffer) Write(text []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(text)
}

// process is one attempt at a run.
type process struct {
	*mediator.Mediator
	interrupt context.CancelFunc
	wait      func() (mediator.Status, error)
}

// resume starts a process for the current run, after letting prepare subscribe to it.
func (r *rig) resume(prepare ...func(*mediator.Mediator)) process {
	m := mediator.New(mediator.Identity{JobID: r.job, KnowledgeBase: "kb"}, 5*time.Second, slog.New(slog.NewTextHandler(&r.log, nil)))
	for _, p := range prepare {
		p(m)
	}
	ctx, interrupt := context.WithCancel(r.t.Context())
	var running sync.WaitGroup
	var status mediator.Status
	var err error
	parts, claim := r.parts, r.claim()
	running.Go(func() {
		defer interrupt()
		status, err = m.Run(ctx, func(ctx context.Context) (_ mediator.Parts, err error) {
			parts.Index, err = r.store.Claim(ctx, claim)
			return parts, err
		})
	})
	return process{m, interrupt, func() (mediator.Status, error) {
		running.Wait()
		return status, err
	}}
}

func (r *rig) start(prepare ...func(*mediator.Mediator)) process {
	r.runs++
	return r.resume(prepare...)
}

// finish waits for a process to end in a phase.
func (r *rig) finish(p process, want mediator.Phase) mediator.Status {
	r.t.Helper()
	status, err := p.wait()
	must(r.t, err)
	if status.Phase != want {
		r.t.Fatalf("the run is %s, not %s: %s", status.Phase, want, status.LastError)
	}
	return status
}

// run completes a new run.
func (r *rig) run() mediator.Counters {
	r.t.Helper()
	return r.finish(r.start(), mediator.PhaseCompleted).Counters
}

func (r *rig) rows() []index.Row {
	r.t.Helper()
	var rows []index.Row
	must(r.t, r.store.Export(r.t.Context(), true, func(row index.Row) error {
		rows = append(rows, row)
		return nil
	}))
	return rows
}

// index returns each chunk as "id:word", by its first word.
func (r *rig) index() string {
	r.t.Helper()
	var chunks []string
	for _, row := range r.rows() {
		chunks = append(chunks, row.Document+":"+strings.Fields(row.Content)[0])
	}
	return strings.Join(chunks, " ")
}

func words(text string) []string { return strings.Fields(text) }

// hang blocks a request until its context ends.
func hang(ctx context.Context, _ []string) error {
	<-ctx.Done()
	return ctx.Err()
}

// takeASecond makes a request last.
func takeASecond(ctx context.Context, _ []string) error {
	select {
	case <-time.After(time.Second):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
