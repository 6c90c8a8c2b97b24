package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/test/caller"
)

// texts returns the chunks of each document, joined.
func (p project) texts() map[string]string {
	texts := map[string]string{}
	for line := range strings.Lines(p.sluice("export")) {
		var row index.Row
		p.must(json.Unmarshal([]byte(line), &row))
		texts[row.Document] += row.Content
	}
	return texts
}

func TestKilledRightAfterEachAnswerAJobEndsWithTheLastVersions(t *testing.T) {
	p := newProject(t)
	p.pushJob("mode: queue, capacity: 1000")
	random := rand.New(rand.NewPCG(3, 4))
	want := map[string]string{}
	for life := range 12 {
		s := p.serve()
		for request := range 1 + random.IntN(3) {
			var lines []string
			for event := range 30 {
				id := fmt.Sprint(random.IntN(60))
				want[id] = fmt.Sprint("version ", life, request, event)
				line := caller.Event(id, want[id], "")
				if random.IntN(4) == 0 {
					line = fmt.Sprintf(`{"id": %q, "delete": true}`, id)
					delete(want, id)
				}
				lines = append(lines, line)
			}
			s.Push(lines...)
		}
		s.kill()
	}
	s := p.serve()
	s.Await("the job to catch up", func() bool { return s.Status().Ready })
	if diff := cmp.Diff(want, p.texts()); diff != "" {
		t.Error(diff)
	}
}

func TestFailuresNamesEveryDroppedID(t *testing.T) {
	p := newProject(t)
	p.pushJob(`mode: latestByKey, capacity: 3, lanes: [{name: urgent, priority: 2, when: "item.id.startsWith('alerts/')"}]`)
	s := p.serve()
	s.Call(http.StatusOK, http.MethodPost, "/pause", "")
	for id := range strings.FieldsSeq("alerts/1 a b c alerts/2 d") {
		s.Push(caller.Event(id, "about "+id, ""))
	}
	s.Call(http.StatusOK, http.MethodPost, "/resume", "")
	s.Await("three documents", func() bool { return s.Status().Counters.DocsIndexed == 3 })

	var want, got []index.Failure
	for id := range strings.FieldsSeq("a b c") {
		want = append(want, index.Failure{Source: "events", Document: id, Reason: "dropped: the buffer was full (evictLRU)", State: index.StateDropped})
	}
	p.must(json.Unmarshal([]byte(p.sluice("failures", "-f", "job.yaml", "-o", "json")), &got))
	indexed := map[string]string{"alerts/1": "about alerts/1", "alerts/2": "about alerts/2", "d": "about d"}
	if diff := cmp.Diff([]any{want, indexed, int64(3)}, []any{got, p.texts(), s.Status().Counters.DocsDropped}); diff != "" {
		t.Error(diff)
	}
	s.Call(http.StatusOK, http.MethodPost, "/cancel", "")
	if err := s.cmd.Wait(); s.cmd.ProcessState.ExitCode() != exitFailed {
		t.Errorf("a canceled run ended with %v", err)
	}
}

func TestASavedFileIsFoundWithoutAScan(t *testing.T) {
	p := newProject(t)
	p.write("docs/a.md", "apples")
	p.job("mode: continuous, interval: 1000h, embedding: {hashed: {}}, sources: [{name: docs, files: {path: docs}}]")
	s := p.serve()
	s.Await("the job to catch up", func() bool { return s.Status().Ready })
	p.write("docs/new/b.md", "bananas")
	s.AwaitText("bananas")
	p.write("docs/new/b.md", "peaches")
	s.AwaitText("peaches")
}
