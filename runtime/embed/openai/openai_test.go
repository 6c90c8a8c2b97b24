package openai_test

import (
	"errors"
	"fmt"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/embedtest"
	"github.com/sluice-operator/sluice/runtime/embed/openai"
	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
)

func TestKeepsTheContract(t *testing.T) {
	for _, dimensions := range []int{0, 256} {
		t.Run(fmt.Sprint(dimensions), func(t *testing.T) {
			server := httptest.NewServer(&openaitest.Server{Key: "k", MaxBatch: 2})
			defer server.Close()
			embedtest.Run(t, open(t, openai.Options{URL: server.URL + "/v1", Dimensions: dimensions, Key: constant("k")}))
		})
	}
}

func constant(key string) func() (string, error) { return func() (string, error) { return key, nil } }

func TestNewNamesTheWrongOption(t *testing.T) {
	const url = "https://server.test"
	for _, test := range []struct {
		want string
		openai.Options
	}{
		{"url", openai.Options{Model: "m"}},
		{"url", openai.Options{URL: "server.test:8080/v1", Model: "m"}},
		{"url", openai.Options{URL: "https://me:hunter2@server.test:port", Model: "m"}},
		{"model", openai.Options{URL: url}},
		{"dimensions", openai.Options{URL: url, Model: "m", Dimensions: 1 << 20}},
		{"batchSize", openai.Options{URL: url, Model: "m", BatchSize: -1}},
		{"timeout", openai.Options{URL: url, Model: "m", Timeout: -1}},
	} {
		_, err := openai.New(test.Options)
		if err == nil || !strings.Contains(err.Error(), test.want+" is") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("New(%+v): error = %v, want one about %s", test.Options, err, test.want)
		}
	}
}

func TestDescribesItselfWithoutARequest(t *testing.T) {
	w := &wire{}
	e := w.open(t, openai.Options{Dimensions: 8, DocumentPrefix: "d: ", QueryPrefix: "q: ", BatchSize: 5000})
	want := embed.Model{Kind: embed.KindOpenAI, Name: "small", Dimensions: 8, DocumentPrefix: "d: ", QueryPrefix: "q: "}
	if e.Model() != want || e.Limits() != (embed.Limits{BatchSize: 2048, Concurrency: 4}) {
		t.Errorf("Model() = %+v and Limits() = %+v", e.Model(), e.Limits())
	}
	wantSizes(t, w)
}

func TestFindsTheEndpoint(t *testing.T) {
	for base, want := range map[string]string{
		"":                  "/embeddings",
		"/v1":               "/v1/embeddings",
		"/v1/":              "/v1/embeddings",
		"/v1/embeddings/":   "/v1/embeddings",
		"/a%2Fb/?version=2": "/a%2Fb/embeddings?version=2",
	} {
		w := &wire{}
		mustEmbed(t, w.open(t, openai.Options{URL: "https://server.test" + base}), numbered(1))
		if got := w.requests[0].url; got != "https://server.test"+want {
			t.Errorf("the base %q led to %s, want %s", base, got, want)
		}
	}
}

func TestAsksForBase64AndSendsNoEmptyInput(t *testing.T) {
	w := &wire{}
	mustEmbed(t, w.open(t, openai.Options{DocumentPrefix: "d: "}), []string{"a", ""})
	r := w.requests[0]
	if r.Model != "small" || *r.Encoding != "base64" || r.Dimensions != nil || !slices.Equal(r.Input, []string{"a", " "}) ||
		r.header.Get("Authorization") != "" {
		t.Errorf("the request was %+v", r)
	}
}

func TestKeepsWithinTheLimitsOfARequest(t *testing.T) {
	long := strings.Repeat("a ", 8000)
	for name, test := range map[string]struct {
		texts   []string
		sizes   []int
		counted int
		refused []int
	}{
		"bytes prove that it fits": {texts: slices.Repeat([]string{long[:2000]}, 128), sizes: []int{128}},
		"counts until it fits":     {texts: slices.Repeat([]string{long[:2000]}, 160), sizes: []int{160}, counted: 20},
		"inputs":                   {texts: numbered(2050), sizes: []int{2048, 2}},
		"tokens":                   {texts: slices.Repeat([]string{long}, 40), sizes: []int{37, 3}, counted: 40},
		"bytes":                    {texts: slices.Repeat([]string{strings.Repeat("a", 600_000)}, 3), sizes: []int{2, 1}, counted: 3},
		"tokens of an input":       {texts: []string{"a", long + long, long}, sizes: []int{2}, counted: 2, refused: []int{1}},
	} {
		t.Run(name, func(t *testing.T) {
			w, counted := &wire{}, 0
			count := func(text string) int { counted++; return countWords(text) }
			mustEmbed(t, w.open(t, openai.Options{BatchSize: 4096, CountTokens: count}), test.texts, test.refused...)
			wantSizes(t, w, test.sizes...)
			if counted != test.counted {
				t.Errorf("the tokens of %d texts were counted, want %d", counted, test.counted)
			}
		})
	}
}

func TestDoesNotPayTwiceAfterACallFails(t *testing.T) {
	w := &wire{answer: when(func(r request) bool { return r.number == 3 }, fails(503, "restarting"))}
	w.server.MaxBatch = 4
	e, texts := w.open(t, openai.Options{MaxAttempts: 1}), numbered(10)
	_ = mustFail(t, e, texts, embed.ErrUnavailable)
	mustEmbed(t, e, texts)
	wantEachOnce(t, w, texts)
}

func TestAKeyThatCannotBeUsedSendsNothing(t *testing.T) {
	w, missing := &wire{}, errors.New("no such file")
	e := w.open(t, openai.Options{Key: func() (string, error) { return "", missing }})
	if err := mustFail(t, e, numbered(1), nil, "reading the API key"); !errors.Is(err, missing) {
		t.Errorf("error = %v, want it to wrap the cause", err)
	}
	_ = mustFail(t, w.open(t, openai.Options{Key: constant("two\nlines")}), numbered(1), nil, "line break")
	wantSizes(t, w)
}

// BenchmarkEmbed reports the share that is reached of concurrency × batchSize / latency. The server
// runs on the same cores.
func BenchmarkEmbed(b *testing.B) {
	const latency, concurrency = 200 * time.Millisecond, 4
	server := httptest.NewServer(&openaitest.Server{Dimensions: 1536, Latency: latency})
	defer server.Close()
	e := open(b, openai.Options{URL: server.URL, Concurrency: concurrency})
	texts := slices.Repeat([]string{strings.Repeat("word ", 200)}, 128)
	var callers sync.WaitGroup
	for range concurrency {
		callers.Go(func() {
			for range b.N {
				if _, err := e.Embed(b.Context(), texts); err != nil {
					b.Error(err)
				}
			}
		})
	}
	callers.Wait()
	b.ReportMetric(float64(b.N)*latency.Seconds()/b.Elapsed().Seconds(), "of-ideal")
}
