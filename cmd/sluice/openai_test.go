package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
	"github.com/sluice-operator/sluice/runtime/mediator"
)

func (p project) openAIJob(url, key, more string) {
	p.job(fmt.Sprintf("maxAttempts: 1, embedding: {openai: {url: %q, model: m, apiKeySecretRef: {name: key}}, %s}, sources: [{name: docs, files: {path: docs}}]", url, more),
		secret("key", key))
}

func TestAServerEmbedsWithPrefixesAndOneBadTextFailsOneDocument(t *testing.T) {
	p := newProject(t)
	server := &openaitest.Server{Key: "sk-right", MaxBatch: 4, Fail: func(texts []string) int {
		if slices.Contains(texts, "passage: poison") {
			return http.StatusBadRequest
		}
		return 0
	}}
	url := p.host(server)
	p.corpus(30)
	p.write("docs/bad.txt", "poison")
	p.write("docs/fruit.txt", "apples")
	p.openAIJob(url, "data: {apiKey: c2stcmlnaHQK}", "documentPrefix: 'passage: ', queryPrefix: 'query: '") // With a line end.
	p.mentions(p.fails(exitDocumentsFailed, "run", "-f", "job.yaml"), "32 seen: 31 indexed", "docs/bad.txt: embedding chunk 0")
	p.mentions(p.sluice("search", "-f", "job.yaml", "-k", "1", "apples"), "fruit.txt", "!passage")
	p.mentions(strings.Join(server.Texts(), "\n"), "passage: apples", "query: apples")

	p.openAIJob(url, "stringData: {apiKey: sk-right}", "")
	p.mentions(p.fails(exitFailed, "run", "-f", "job.yaml"), `"passage: "`, "new knowledgeBase")
}

func TestAFaultOfTheServerFailsTheJobAtOnce(t *testing.T) {
	for status, want := range map[int]string{http.StatusUnauthorized: "denies access", http.StatusServiceUnavailable: "unavailable"} {
		p := newProject(t)
		p.corpus(2000)
		counter := &openaitest.Server{Fail: func([]string) int { return status }}
		p.openAIJob(p.host(counter), "stringData: {apiKey: sk-hidden}", "")
		p.mentions(p.fails(exitFailed, "run", "-f", "job.yaml", "--log-level=debug"), want, "0 failed", "!sk-hidden")
		if counter.Requests() > 12 {
			t.Errorf("%d requests were made after a %d", counter.Requests(), status)
		}
	}
}

func TestAMissingSecretOrKeyIsNamed(t *testing.T) {
	p := newProject(t)
	p.corpus(1)
	url := p.host(&openaitest.Server{})
	p.openAIJob(url, "stringData: {token: x}", "")
	p.mentions(p.fails(exitFailed, "run", "-f", "job.yaml"), `the Secret "key" has no key "apiKey"; it has [token]`)
	p.openAIJob(url, "data: {apiKey: sk-plain!}", "")
	p.mentions(p.fails(exitUsage, "run", "-f", "job.yaml"), "under stringData", "!sk-plain")
	p.job("index: {postgres: {dsnSecretRef: {name: pg}}}, " + folder)
	p.mentions(p.fails(exitUsage, "run", "-f", "job.yaml"), `the Secret "pg" is in none of the manifests`)
}

func TestAPlanIsWhatTheRunThenDoes(t *testing.T) {
	p := newProject(t)
	server := &openaitest.Server{}
	p.openAIJob(p.host(server), "stringData: {apiKey: k}", "")
	p.corpus(20)
	asPlanned := func(add, change, remove int) {
		t.Helper()
		requests := server.Requests()
		var plan mediator.Plan
		p.must(json.Unmarshal([]byte(p.sluice("plan", "-f", "job.yaml", "-o", "json")), &plan))
		if _, err := os.Stat(filepath.Join(p.dir, ".sluice")); server.Requests() != requests || requests == 0 && err == nil {
			t.Error("the plan embedded or wrote")
		}
		c := p.status().Counters
		planned := fmt.Sprint(len(plan.Add), len(plan.Change), len(plan.Delete), plan.Unchanged, plan.Chunks, plan.Tokens)
		if done := fmt.Sprint(add, c.DocsIndexed-int64(add), c.DocsDeleted, c.DocsUnchanged, c.ChunksProcessed, c.TokensEmbedded); planned != done ||
			len(plan.Change) != change || len(plan.Delete) != remove {
			t.Errorf("planned %s, did %s", planned, done)
		}
	}
	asPlanned(20, 0, 0)
	p.write("docs/0001.txt", "new words")
	p.write("docs/copy.txt", "new words")
	p.must(os.Rename(p.dir+"/docs/0002.txt", p.dir+"/docs/moved.txt"))
	p.mentions(p.sluice("plan", "-f", "job.yaml"), "+ docs/copy.txt\n+ docs/moved.txt\n~ docs/0001.txt\n- docs/0002.txt\n", "1 chunks, 2 tokens\n")
	asPlanned(2, 1, 1)
	asPlanned(0, 0, 0)
}
