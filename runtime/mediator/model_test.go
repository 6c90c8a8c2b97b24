package mediator_test

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/test/postgres"
)

// writes are those that a commit or a sweep is made of.
var writes = []string{
	"INSERT ON embeddings_index", "DELETE ON embeddings_index", "INSERT ON loose_chunks", "DELETE ON loose_chunks",
	"INSERT ON documents", "UPDATE ON documents", "DELETE ON documents",
	"INSERT ON document_chunks", "DELETE ON document_chunks", "UPDATE OF batch ON checkpoints",
}

// history is a rig to which random things happen.
type history struct {
	*rig
	*rand.Rand
	db *sql.DB
	// schema is empty for SQLite.
	schema string
	// crashed counts the crashes at each of the writes.
	crashed map[string]int
}

// onPostgres moves a rig's index.
func (r *rig) onPostgres(t *testing.T) (dsn, schema string) {
	dsn, schema = postgres.Shared(t)
	r.close()
	var err error
	r.store, err = index.OpenPostgres(t.Context(), index.Postgres{DSN: func() (string, error) { return dsn, nil }, Schema: schema}, "kb")
	must(t, err)
	return dsn, schema
}

// startAll starts a process for each of the rig's workers.
func (r *rig) startAll(prepare ...func(*mediator.Mediator)) (all []process) {
	for r.worker = range max(r.workers, 1) {
		all = append(all, r.resume(prepare...))
	}
	return all
}

// crashAt makes a write fail in the database, with its whole transaction and all that try it later,
// as the death of the process would.
func (h history) crashAt(write string) (mend func()) {
	create, drop := `CREATE TRIGGER crash AFTER `+write+` BEGIN SELECT RAISE(ABORT, 'crashed'); END`, `DROP TRIGGER crash`
	if h.schema != "" {
		create = fmt.Sprintf(`CREATE FUNCTION %s.crash() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''crashed''; END';
			CREATE TRIGGER crash AFTER %s FOR EACH ROW EXECUTE FUNCTION %[1]s.crash()`, h.schema, strings.Replace(write, "ON ", "ON "+h.schema+".", 1))
		drop = "DROP FUNCTION " + h.schema + ".crash CASCADE"
	}
	exec := func(statement string) {
		_, err := h.db.Exec(statement)
		must(h.t, err)
	}
	exec(create)
	return func() { exec(drop) }
}

func (h history) edit() {
	id, other := fmt.Sprint(h.IntN(12)), fmt.Sprint(h.IntN(12))
	content, exists := h.docs.documents[id]
	switch action := h.IntN(8); {
	case action == 0:
		h.docs.remove(id)
	case action == 1 && exists: // A move, or with the same id a touch.
		h.docs.remove(id)
		h.docs.putRaw(other, content)
	case action == 2:
		h.docs.putRaw(id, []string{"", "\x89PNG\r\n\x1a\n\x00"}[h.IntN(2)])
	default:
		paragraphs := make([]string, 1+h.IntN(6))
		for i := range paragraphs {
			paragraphs[i] = fmt.Sprint("p", h.IntN(60))
		}
		h.docs.put(id, paragraphs...)
	}
}

// versions returns the chunks of each document as one text.
func (r *rig) versions() map[string]string {
	versions := map[string]string{}
	for _, row := range r.rows() {
		versions[row.Document] += row.Content + "|"
	}
	return versions
}

// troubledRun runs under one fault or another.
func (h history) troubledRun() {
	var calls atomic.Int64
	after := int64(h.IntN(4))
	due := func() bool { return calls.Add(1) > after }
	prepare := func(*mediator.Mediator) {}
	write := writes[h.IntN(len(writes))]
	billing := h.meter.before
	defer func() { h.meter.before, h.meter.refuse, h.docs.beforeOpen, h.docs.afterItem = billing, "", nil, nil }()
	failing := func(string) error {
		if due() {
			return errors.New("a fault")
		}
		return nil
	}
	switch h.IntN(9) {
	case 0:
		h.meter.before = func(ctx context.Context, texts []string) error { return errors.Join(billing(ctx, texts), failing("")) }
	case 1:
		h.meter.refuse = fmt.Sprint("p", h.IntN(6))
	case 2:
		h.docs.beforeOpen = failing
	case 3:
		h.docs.afterItem = failing
	case 4:
		prepare = func(m *mediator.Mediator) {
			m.Events.ChunkProcessed.Subscribe(func(context.Context, mediator.ChunkProcessed) {
				if due() {
					m.Cancel()
				}
			})
		}
	default:
		defer h.crashAt(write)()
	}
	for _, p := range h.startAll(prepare) {
		if status, _ := p.wait(); strings.Contains(status.LastError, "crashed") {
			h.crashed[write]++
		}
	}
}

func (h history) unfold(t *testing.T, steps int) {
	// Alone, a worker never pays for a text that the index holds. Two may race for one.
	h.meter.before = func(ctx context.Context, texts []string) error {
		for _, text := range texts {
			if held, err := h.store.Holds(ctx, []chunk.Hash{sha256.Sum256([]byte(text))}); err == nil && held[0] && h.workers <= 1 {
				t.Errorf("%q is paid for again", text)
			}
		}
		return nil
	}
	h.parts.Sources[0].AllowEmpty, h.parts.Window = true, 4096
	for range steps {
		for range 1 + h.IntN(6) {
			h.edit()
		}
		if h.IntN(10) == 0 {
			h.chunkAt([]int{40, 70}[h.IntN(2)])
		}
		if h.IntN(3) > 0 { // Or else the run goes on.
			if h.runs++; h.schema != "" {
				h.workers = 1 + h.IntN(3)
			}
		}
		fresh := newRig(t, t.TempDir())
		fresh.parts.Sources, fresh.parts.Splitter = h.parts.Sources, h.parts.Splitter
		fresh.run()

		// Whatever happens, each document is whole: as it was, or as it is.
		before, wanted := h.versions(), fresh.versions()
		h.troubledRun()
		now := h.versions()
		for _, id := range slices.Concat(slices.Collect(maps.Keys(before)), slices.Collect(maps.Keys(now))) {
			if now[id] != before[id] && now[id] != wanted[id] {
				t.Fatalf("document %s is %q, neither %q nor %q", id, now[id], before[id], wanted[id])
			}
		}
		if h.IntN(2) == 0 {
			h.recover(t, fresh)
		}
		fresh.close()
	}
}

// recover runs with no fault, which must do as planned and leave what a fresh build does.
func (h history) recover(t *testing.T, fresh *rig) {
	parts := h.parts
	var err error
	parts.Index, err = h.store.Inspect(t.Context(), index.Owner{Job: h.job})
	must(t, err)
	plan, err := mediator.MakePlan(t.Context(), parts)
	must(t, err)

	h.runs++
	var c mediator.Counters
	for _, p := range h.startAll() {
		own := h.finish(p, mediator.PhaseCompleted).Counters
		c.DocsSeen, c.DocsIndexed, c.DocsDeleted = c.DocsSeen+own.DocsSeen, c.DocsIndexed+own.DocsIndexed, c.DocsDeleted+own.DocsDeleted
		c.ChunksProcessed, c.TokensEmbedded = c.ChunksProcessed+own.ChunksProcessed, c.TokensEmbedded+own.TokensEmbedded
	}
	equal(t, fresh.rows(), h.rows())
	equal(t, []int{len(h.docs.documents), len(plan.Add) + len(plan.Change), len(plan.Delete)}, []int{int(c.DocsSeen), int(c.DocsIndexed), int(c.DocsDeleted)})
	if h.workers <= 1 {
		equal(t, []int64{plan.Chunks, plan.Tokens}, []int64{c.ChunksProcessed, c.TokensEmbedded})
	}

	texts := map[string]bool{}
	for _, row := range h.rows() {
		texts[row.Content] = true
	}
	var vectors int
	must(t, h.db.QueryRow("SELECT count(*) FROM "+strings.TrimPrefix(h.schema+".embeddings_index", ".")).Scan(&vectors))
	equal(t, len(texts), vectors)
}

func TestAfterAnyHistoryTheIndexEqualsAFreshBuild(t *testing.T) {
	for _, driver := range []string{"sqlite", "pgx"} {
		t.Run(driver, func(t *testing.T) {
			t.Parallel()
			h := history{rig: newRig(t, t.TempDir()), Rand: rand.New(rand.NewPCG(1, 2)), crashed: map[string]int{}}
			dsn := h.path
			if driver == "pgx" {
				dsn, h.schema = h.onPostgres(t)
			}
			defer h.close()
			var err error
			h.db, err = sql.Open(driver, dsn)
			must(t, err)
			defer h.db.Close()
			h.unfold(t, 150)
			equal(t, slices.Sorted(slices.Values(writes)), slices.Sorted(maps.Keys(h.crashed)))
		})
	}
}
