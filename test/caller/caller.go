// Package caller lets a test call a job's HTTP routes as a client would.
package caller

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/internal/httpapi"
	"github.com/sluice-operator/sluice/runtime/index"
)

// patience is how long a test waits for what should happen. It is no measure of speed.
const patience = 3 * time.Minute

// Job is the routes of one job.
type Job struct {
	testing.TB
	// URL ends in /jobs/NAME.
	URL, Token string
	// Client defaults to one that uses no proxy and keeps no connection.
	Client *http.Client
}

// Answer is a response that has been read.
type Answer struct {
	Status int
	Header http.Header
	Body   string
}

// Open sends a request, and returns the response for the caller to close.
func (j Job) Open(method, path, body string) *http.Response {
	j.Helper()
	request, err := http.NewRequestWithContext(j.Context(), method, j.URL+path, strings.NewReader(body))
	j.must(err)
	if j.Token != "" {
		request.Header.Set("Authorization", "Bearer "+j.Token)
	}
	client := j.Client
	if client == nil {
		client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	}
	response, err := client.Do(request)
	j.must(err)
	return response
}

// Call sends a request, which must be answered with the given status.
func (j Job) Call(want int, method, path, body string) Answer {
	j.Helper()
	response := j.Open(method, path, body)
	defer response.Body.Close()
	read, err := io.ReadAll(response.Body)
	j.must(err)
	if response.StatusCode != want {
		j.Fatalf("%s %s: want %d, got %s: %s", method, path, want, response.Status, read)
	}
	return Answer{response.StatusCode, response.Header, string(read)}
}

// Push sends lines to the source "events", which must take them.
func (j Job) Push(lines ...string) {
	j.Helper()
	j.Call(http.StatusAccepted, http.MethodPost, "/sources/events/events", strings.Join(lines, "\n"))
}

// Event returns the line of a document.
func Event(id, text, lane string) string {
	return fmt.Sprintf(`{"id": %q, "text": %q, "lane": %q}`, id, text, lane)
}

// Status returns the job's status.
func (j Job) Status() (status httpapi.Status) {
	j.Helper()
	j.must(json.Unmarshal([]byte(j.Call(http.StatusOK, http.MethodGet, "/status", "").Body), &status))
	return status
}

// Best returns the chunk that is nearest to a question, or "" if the index is empty.
func (j Job) Best(query string) string {
	j.Helper()
	var matches []index.Match
	j.must(json.Unmarshal([]byte(j.Call(http.StatusOK, http.MethodGet, "/search?k=1&q="+url.QueryEscape(query), "").Body), &matches))
	if len(matches) == 0 {
		return ""
	}
	return matches[0].Content
}

// AwaitText waits until a search for a text finds it.
func (j Job) AwaitText(text string) {
	j.Helper()
	j.Await("a search to find "+text, func() bool { return j.Best(text) == text })
}

// Await waits until something holds.
func (j Job) Await(what string, holds func() bool) {
	j.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			j.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (j Job) must(err error) {
	j.Helper()
	if err != nil {
		j.Fatal(err)
	}
}
