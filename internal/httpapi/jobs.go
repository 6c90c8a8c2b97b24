package httpapi

import (
	"net/http"
	"strings"
	"time"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/control"
)

// Jobs are the jobs that a server can steer. Each method gets the request, whose sender it acts for.
type Jobs interface {
	// Start starts the jobs of a knowledge base, or runs them again.
	Start(r *http.Request, kb string) ([]Status, error)
	// Steer returns an error that wraps control.ErrFinished if it comes too late.
	Steer(r *http.Request, id string, verb control.Verb) (Status, error)
	Status(r *http.Request, id string) (Status, error)
}

// JobRoutes returns the routes that control jobs and tell their status.
func JobRoutes(jobs Jobs) []Route {
	routes := []Route{
		{"POST /jobs/{kb_id}/start", answering(func(r *http.Request) (any, error) {
			started, err := jobs.Start(r, r.PathValue("kb_id"))
			return map[string][]Status{"jobs": started}, err
		})},
		{"GET /jobs/{id}/status", answering(func(r *http.Request) (any, error) { return jobs.Status(r, r.PathValue("id")) })},
	}
	for _, verb := range []control.Verb{control.Pause, control.Resume, control.Cancel} {
		routes = append(routes, Route{"POST /jobs/{id}/" + string(verb), answering(func(r *http.Request) (any, error) {
			return jobs.Steer(r, r.PathValue("id"), verb)
		})})
	}
	return routes
}

func answering(answer func(*http.Request) (any, error)) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		value, err := answer(r)
		if err != nil {
			return classify(err)
		}
		return writeJSON(w, http.StatusOK, value)
	}
}

// Status is a job's status as the routes spell it.
type Status struct {
	ID            string     `json:"id"`
	KnowledgeBase string     `json:"kb_id"`
	Status        string     `json:"status"`
	StartedAt     *time.Time `json:"started_at"`
	FinishedAt    *time.Time `json:"finished_at"`
	LastError     *string    `json:"last_error"`
	// HeartbeatAge is that of the worker that has been silent longest, or nil if none has beaten.
	HeartbeatAge *float64 `json:"heartbeat_age_seconds"`
	// Ready is the job's Ready condition.
	Ready    bool     `json:"ready"`
	Counters Counters `json:"counters"`
}

// Counters are v1alpha1.Counters as the routes spell them.
type Counters struct {
	DocsSeen        int64 `json:"docs_seen"`
	DocsIndexed     int64 `json:"docs_indexed"`
	DocsUnchanged   int64 `json:"docs_unchanged"`
	DocsDeleted     int64 `json:"docs_deleted"`
	DocsIgnored     int64 `json:"docs_ignored"`
	DocsError       int64 `json:"docs_error"`
	DocsDropped     int64 `json:"docs_dropped"`
	ChunksSeen      int64 `json:"chunks_seen"`
	ChunksProcessed int64 `json:"chunks_processed"`
	ChunksSkipped   int64 `json:"chunks_skipped"`
	ChunksError     int64 `json:"chunks_error"`
	TokensEmbedded  int64 `json:"tokens_embedded"`
	TokensSaved     int64 `json:"tokens_saved"`
}

// StatusOf spells a job's status. heartbeat is zero if there has been none.
func StatusOf(job *v1alpha1.IngestionJob, s v1alpha1.IngestionJobStatus, heartbeat time.Time) Status {
	status := Status{
		ID: job.Name, KnowledgeBase: job.Spec.KnowledgeBase, Status: strings.ToLower(string(s.Phase)),
		Ready: s.Ready(), Counters: Counters(s.Counters),
	}
	if s.Phase == "" || s.Phase == v1alpha1.PhaseNotStarted {
		status.Status = "not_started"
	}
	if s.StartedAt != nil {
		status.StartedAt = new(s.StartedAt.UTC())
	}
	if s.FinishedAt != nil {
		status.FinishedAt = new(s.FinishedAt.UTC())
	}
	if s.LastError != "" {
		status.LastError = &s.LastError
	}
	if !heartbeat.IsZero() {
		status.HeartbeatAge = new(float64(max(time.Since(heartbeat).Milliseconds(), 0)) / 1000)
	}
	return status
}
