package index_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/test/postgres"
)

func TestManyWorkersMigrateAtOnceAndANewerSchemaIsRefused(t *testing.T) {
	dsn, schema := postgres.Shared(t)
	_, err := index.ReadPostgres(t.Context(), at(dsn, schema), "kb")
	equal(t, true, errors.Is(err, index.ErrNoIndex))
	var workers errgroup.Group
	for i := range 12 {
		workers.Go(func() error {
			store, err := index.OpenPostgres(t.Context(), at(dsn, schema), strings.Repeat("k", 62)+fmt.Sprint(i%3))
			if err != nil {
				return err
			}
			return store.Close()
		})
	}
	must(t, workers.Wait())

	must(t, postgres.Exec(dsn, "INSERT INTO "+schema+".sluice_schema VALUES (99)"))
	_, err = index.OpenPostgres(t.Context(), at(dsn, schema), "kb")
	wantError(t, err, schema, "schema version 99", "upgrade Sluice")
	_, err = index.ReadPostgres(t.Context(), at(dsn, schema), "kb")
	wantError(t, err, "schema version 99")
}

func TestAnOrdinaryRoleIsToldWhatToHaveRun(t *testing.T) {
	server := postgres.Start(t, "127.0.0.1")
	admin, app := server.DSN("postgres", "postgres"), server.DSN("app", "postgres")
	must(t, postgres.Exec(admin, `CREATE ROLE app LOGIN; CREATE SCHEMA locked; CREATE SCHEMA taken AUTHORIZATION app; CREATE TABLE taken.jobs ()`))
	for _, step := range [][2]string{
		{"Our-kb", "CREATE EXTENSION vector;"},
		{"Our-kb", `CREATE SCHEMA "Our-kb" AUTHORIZATION "app";`},
		{"locked", `GRANT USAGE, CREATE ON SCHEMA "locked" TO "app";`},
	} {
		_, err := index.OpenPostgres(t.Context(), at(app, step[0]), "kb")
		wantError(t, err, "run: "+step[1])
		must(t, postgres.Exec(admin, step[1]))
	}
	_, err := index.OpenPostgres(t.Context(), at(app, "taken"), "kb")
	wantError(t, err, "another program's tables")

	// The extension need not be on the role's path.
	must(t, postgres.Exec(admin, `ALTER EXTENSION vector SET SCHEMA taken`))
	for _, schema := range []string{"Our-kb", "locked"} {
		store := open(t, app, schema, "kb")
		w := claim(t, store, "job", "1")
		must(t, errors.Join(commit(t, w, "north", put("a", "north")), w.Optimize(t.Context())))
		matches, err := store.Search(t.Context(), compass["north"], 1)
		equal(t, []any{1, nil}, []any{len(matches), err})
	}

	for _, dsn := range []string{"postgresql://app:hunter2@%zz/db", "password=hunter2 port=x", "postgresql://app:/hunter2@" + server.Address + "/db",
		"host=127.0.0.1 port=1 postgresql+psycopg://app:hunter2@host/db?sslmode=disable", server.DSN("nobody:hunter2", "postgres")} {
		if _, err := index.OpenPostgres(t.Context(), at(dsn, "s"), "kb"); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}

// scattered returns a commit of documents with one random vector each.
func scattered(random *rand.Rand, documents, dimensions int) index.Commit {
	var c index.Commit
	for range documents {
		text := fmt.Sprint(random.Int64())
		v := index.Vector{Hash: hash(text), Text: text}
		for range dimensions {
			v.Values = append(v.Values, float32(random.NormFloat64()))
		}
		c.Vectors, c.Changes = append(c.Vectors, v), append(c.Changes, put(text, text))
	}
	return c
}

func TestEachKnowledgeBaseGetsItsOwnIndexAfterItsFirstLoad(t *testing.T) {
	dsn, schema := postgres.Shared(t)
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		kb                    string
		documents, dimensions int
		indexed               bool
	}{{"small", 1500, 8, true}, {"half", 60, 3072, true}, {"huge", 60, 4001, false}, {"small", 60, 9, true}} {
		store := open(t, dsn, schema, c.kb)
		must(t, store.Forget(t.Context(), index.Owner{})) // A knowledge base that is empty takes another model.
		w, err := store.Claim(t.Context(), index.Claim{Run: "1", Model: embed.Model{Kind: "test"}})
		must(t, err)
		load := scattered(random, c.documents, c.dimensions)
		load.Changes = load.Changes[:50] // The others have no reference, and must not use up the results.
		query := slices.Clone(load.Vectors[0].Values)
		clear(load.Vectors[1].Values)
		must(t, w.Commit(t.Context(), load))
		for _, built := range []bool{false, c.indexed} {
			plan, err := store.ExplainSearch(t.Context(), query)
			must(t, err)
			if strings.Contains(plan, "Index Scan using hnsw_"+c.kb) != built {
				t.Errorf("%+v:\n%s", c, plan)
			}
			for _, k := range []int{40, 50} { // No index has the vector of zeros.
				matches, err := store.Search(t.Context(), query, k)
				must(t, err)
				equal(t, []any{k, load.Vectors[0].Text}, []any{len(matches), matches[0].Content})
			}
			must(t, w.Optimize(t.Context()))
		}
	}
}

func TestAFrozenWorkerNeitherBlocksItsSuccessorNorCommits(t *testing.T) {
	for _, run := range []string{"the same", "another"} {
		dsn, schema := postgres.Shared(t)
		old := claim(t, open(t, dsn, schema, "kb"), "job", "the same")
		frozen, wake := make(chan struct{}), make(chan struct{})
		var waking errgroup.Group
		waking.Go(func() error {
			return old.CommitAndFreeze(t.Context(), []index.Vector{
				{Hash: hash("north"), Text: "north", Values: compass["north"]}, {Hash: hash("east"), Text: "east", Values: compass["east"]},
			}, sync.OnceFunc(func() {
				close(frozen)
				<-wake
			}))
		})
		<-frozen
		// A successor that had to wait for a lock would fail, long before the server tired of the other.
		store := open(t, dsn+separator(dsn)+"lock_timeout=10s", schema, "kb")
		must(t, commit(t, claim(t, store, "job", run), "north", put("a", "north")))
		close(wake)
		equal(t, []any{true, false}, []any{errors.Is(waking.Wait(), index.ErrReplaced), holds(t, store, "east")})
	}
}

func separator(dsn string) string {
	if strings.Contains(dsn, "?") {
		return "&"
	}
	return "?"
}

func TestWorkersThatShareChunksNeitherDeadlockNorLoseOneToASweep(t *testing.T) {
	dsn, schema := postgres.Shared(t)
	texts := scattered(rand.New(rand.NewPCG(1, 2)), 30, 2).Vectors
	var workers errgroup.Group
	for number := range 4 {
		store := open(t, dsn, schema, "kb")
		store.Waiting = func(string) func() {
			t.Error("a transaction had to be tried again")
			return func() {}
		}
		w, err := store.Claim(t.Context(), index.Claim{Worker: number, Workers: 4, Run: "1", Model: model})
		must(t, err)
		workers.Go(func() error {
			random := rand.New(rand.NewPCG(uint64(number), 0))
			for range 40 {
				c := index.Commit{Changes: []index.Change{put(fmt.Sprint(number))}}
				for _, i := range random.Perm(len(texts))[:8] {
					c.Vectors = append(c.Vectors, texts[i])
					c.Changes[0].Chunks = append(c.Changes[0].Chunks, put("", texts[i].Text).Chunks...)
				}
				if err := errors.Join(w.Commit(t.Context(), c), w.MarkLoose(t.Context()), w.Sweep(t.Context())); err != nil {
					return err
				}
				own := 0
				if err := store.Export(t.Context(), false, func(row index.Row) error {
					if row.Document == fmt.Sprint(number) {
						own++
					}
					return nil
				}); err != nil || own != 8 {
					return errors.Join(err, fmt.Errorf("worker %d has %d of its 8 chunks", number, own))
				}
			}
			return nil
		})
	}
	must(t, workers.Wait())
}
