package httpapi_test

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers/legacy"
	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/internal/httpapi"
	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/runtime/push"
	"github.com/sluice-operator/sluice/runtime/worker"
	"github.com/sluice-operator/sluice/test/caller"
)

const manifests = `
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngressBuffer
metadata: {name: small}
spec: {mode: latestByKey, capacity: 2, overflow: reject}
---
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata: {name: job}
spec:
  knowledgeBase: kb
  mode: continuous
  embedding: {hashed: {}}
  chunking: {unit: characters}
  sources: [{name: events, push: {}, bufferRef: {name: small}}]
`

const (
	get, post = http.MethodGet, http.MethodPost
	events    = "/sources/events/events"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mentions(t *testing.T, answer caller.Answer, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(answer.Body, part) {
			t.Errorf("%s should mention %s", answer.Body, part)
		}
	}
}

func description(t *testing.T) *openapi3.T {
	doc, err := openapi3.NewLoader().LoadFromFile("openapi.yaml")
	must(t, err)
	must(t, doc.Validate(t.Context()))
	return doc
}

// described fails the test for any answer that openapi.yaml does not allow.
type described struct {
	*testing.T
	http.RoundTripper
}

func (d described) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := d.RoundTripper.RoundTrip(r)
	if err != nil || response.Header.Get("Content-Type") == "text/event-stream" {
		return response, err
	}
	router, err := legacy.NewRouter(description(d.T))
	must(d.T, err)
	if route, _, err := router.FindRoute(r); err == nil {
		body, err := io.ReadAll(response.Body)
		must(d.T, err)
		response.Body = io.NopCloser(bytes.NewReader(body))
		must(d.T, openapi3filter.ValidateResponse(r.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{Request: r, Route: route},
			Status:                 response.StatusCode, Header: response.Header, Body: io.NopCloser(bytes.NewReader(body)),
			Options: &openapi3filter.Options{IncludeResponseStatus: true},
		}))
	}
	return response, nil
}

// serve runs the job behind all the routes.
func serve(t *testing.T, guard httpapi.Guard) caller.Job {
	var set manifest.Set
	must(t, set.Add(t.Context(), "job.yaml", []byte(manifests)))
	w, err := worker.Laptop{Job: set.Jobs[0], Objects: &set, StateDir: t.TempDir()}.NewWorker(slog.New(slog.DiscardHandler), nil)
	must(t, err)
	var running errgroup.Group
	running.Go(func() error { return w.Run(context.WithoutCancel(t.Context())) })
	api := httpapi.NewWorker(w)
	server := httptest.NewServer(httpapi.Handler(guard, append(httpapi.JobRoutes(api), api.Routes()...)...))
	t.Cleanup(func() {
		w.Cancel()
		must(t, running.Wait())
		server.Close()
	})
	must(t, w.Assembled(t.Context()))
	return caller.Job{TB: t, URL: server.URL + "/jobs/job", Client: &http.Client{Transport: described{t, server.Client().Transport}}}
}

func at(job caller.Job, path string) caller.Job {
	job.URL = strings.TrimSuffix(job.URL, "/jobs/job") + path
	return job
}

func TestTheDescriptionHasExactlyTheRoutes(t *testing.T) {
	var served, listed []string
	for tag, routes := range map[string][]httpapi.Route{"operator": httpapi.JobRoutes(nil), "worker": httpapi.NewWorker(nil).Routes()} {
		for _, route := range routes {
			served = append(served, tag+" "+route.Pattern)
		}
	}
	for path, item := range description(t).Paths.Map() {
		for method, operation := range item.Operations() {
			listed = append(listed, operation.Tags[0]+" "+method+" "+path)
		}
	}
	if diff := cmp.Diff(slices.Sorted(slices.Values(served)), slices.Sorted(slices.Values(listed))); diff != "" {
		t.Error(diff)
	}
}

func TestControlIsRepeatableUntilTheJobHasFinished(t *testing.T) {
	job := serve(t, httpapi.LocalOnly)
	for range 2 {
		mentions(t, job.Call(200, post, "/pause", ""), `"id":"job","kb_id":"kb","status":"paused"`, `"finished_at":null`, `"docs_seen":0`)
	}
	mentions(t, job.Call(200, post, "/resume", ""), `"status":"running"`)
	job.Call(200, post, "/pause", "")
	mentions(t, at(job, "/jobs/kb").Call(200, post, "/start", ""), `{"jobs":[{`, `"status":"running"`)
	job.Call(404, post, "/start", "")
	if status := job.Status(); status.StartedAt == nil || status.HeartbeatAge == nil {
		t.Errorf("%+v", status)
	}
	job.Call(200, post, "/cancel", "")
	job.Await("the end", func() bool { return job.Status().Status == "canceled" })
	for _, verb := range []string{"/pause", "/resume", "/cancel"} {
		job.Call(409, post, verb, "")
	}
	job.Call(503, post, events, caller.Event("a", "late", ""))
	job.Call(503, get, "/search?q=late", "")
}

func TestAPushIsTakenWholeOrNotAtAll(t *testing.T) {
	job := serve(t, httpapi.LocalOnly)
	lost := func(ids ...string) (lines string) {
		for _, id := range ids {
			lines += caller.Event(id, "lost", "") + "\n"
		}
		return lines
	}
	job.Call(200, post, "/pause", "")
	mentions(t, job.Call(400, post, events, lost("x")+"\n{oops}"), `"line":3`, "line 3: ")
	mentions(t, job.Call(202, post, events, caller.Event("a", "apples", "")), `{"accepted":1,"dropped":0}`)
	if answer := job.Call(429, post, events, lost("x", "y")); answer.Header.Get("Retry-After") != "1" {
		t.Errorf("%+v", answer)
	}
	mentions(t, job.Call(413, post, events, lost("x", "y", "z")), "3 places of 2")
	mentions(t, job.Call(413, post, events, strings.Repeat("\n", push.MaxRequest+1)), "32 MiB")
	mentions(t, job.Call(404, post, "/sources/other/events", lost("x")), "no push source")
	job.Push(caller.Event("b", "bananas", ""))

	job.Call(200, post, "/resume", "")
	job.Await("both", func() bool { return job.Status().Counters.DocsIndexed >= 2 })
	if all := job.Call(200, get, "/search?q=apples&k=9", ""); strings.Count(all.Body, "score") != 2 || job.Best("apples") != "apples" {
		t.Errorf("%s", all.Body)
	}
}

func TestTheStreamEndsWithTheLastCountsAndThenTheLastState(t *testing.T) {
	job := serve(t, httpapi.LocalOnly)
	response := job.Open(get, "/events", "")
	defer response.Body.Close()
	stream := bufio.NewReader(response.Body)
	if first, err := stream.ReadString('\n'); first != "event: status\n" {
		t.Fatalf("%q, %v", first, err)
	}
	job.Push(caller.Event("a", "apples", ""))
	job.Await("the document", func() bool { return job.Status().Counters.DocsIndexed == 1 })
	job.Call(200, post, "/cancel", "")
	rest, err := io.ReadAll(stream)
	must(t, err)
	all := strings.Split(strings.TrimSpace(string(rest)), "\n\n")
	mentions(t, caller.Answer{Body: all[len(all)-2]}, `"docs_indexed":1`)
	mentions(t, caller.Answer{Body: all[len(all)-1]}, "event: status\n", `"status":"canceled"`, `"docs_indexed":1`)
	mentions(t, caller.Answer{Body: string(rest)}, "event: progress\ndata: {\"docs_seen\"")
}

func TestEveryErrorHasOneShape(t *testing.T) {
	job := serve(t, httpapi.LocalOnly)
	mentions(t, job.Call(404, get, "/nothing", ""), `{"error":{"status":404,"message":"there is no route GET /jobs/job/nothing`)
	if answer := job.Call(405, get, "/pause", ""); answer.Header.Get("Allow") != post || !strings.HasPrefix(answer.Body, `{"error":{"status":405`) {
		t.Errorf("%+v", answer)
	}
	for _, path := range []string{"/status", "/events", "/search?q=x"} {
		mentions(t, at(job, "/jobs/other").Call(404, get, path, ""), `no job \"other\"`)
	}
	for _, query := range []string{"", "q=+", "q=x&k=0", "q=x&k=many", "q=x&k=1001"} {
		job.Call(400, get, "/search?"+query, "")
	}
	mentions(t, at(job, "").Call(200, get, "/openapi.yaml", ""), "openapi: 3")
}

func TestATokenGuardsEveryRoute(t *testing.T) {
	job := serve(t, httpapi.RequireToken("secret\n"))
	for _, job.Token = range []string{"", "secre", "secret2"} {
		job.Call(401, get, "/status", "")
		job.Call(401, post, events, caller.Event("a", "x", ""))
	}
	job.Token = "secret"
	job.Call(200, get, "/status", "")
}

func TestGuards(t *testing.T) {
	request := func(url string, header ...string) *http.Request {
		r := httptest.NewRequest(post, url, nil)
		if len(header) > 0 {
			r.Header.Set(header[0], header[1])
		}
		return r
	}
	for name, c := range map[string]struct {
		err    error
		admits bool
	}{
		"a program":              {httpapi.LocalOnly(request("http://localhost:80/")), true},
		"a program, by address":  {httpapi.LocalOnly(request("http://[::1]:80/")), true},
		"a page of another site": {httpapi.LocalOnly(request("http://localhost/", "Origin", "https://site.example")), false},
		"a name that leads here": {httpapi.LocalOnly(request("http://site.example/")), false},
		"an empty token":         {httpapi.RequireToken("")(request("/", "Authorization", "Bearer ")), false},
	} {
		if (c.err == nil) != c.admits {
			t.Errorf("%s: %v", name, c.err)
		}
	}
}
