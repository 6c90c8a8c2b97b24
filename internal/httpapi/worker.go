package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/sluice-operator/sluice/internal/control"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/push"
	"github.com/sluice-operator/sluice/runtime/worker"
)

const (
	// streamWindow is the time between the progress events of a busy job.
	streamWindow = 250 * time.Millisecond
	// streamTimeout ends a stream whose reader has stopped reading.
	streamTimeout = 30 * time.Second
	// concurrentPushes bounds the memory that requests take. Others wait with their bodies unread.
	concurrentPushes = 8
	maxResults       = 1000
)

// Worker serves the routes of one running job.
type Worker struct {
	worker *worker.Worker
	pushes chan struct{}
}

// NewWorker returns the routes' side of a worker.
func NewWorker(w *worker.Worker) *Worker {
	return &Worker{worker: w, pushes: make(chan struct{}, concurrentPushes)}
}

// Routes returns those that need the running pipeline.
func (s *Worker) Routes() []Route {
	routes := []Route{
		{"GET /jobs/{id}/events", s.stream},
		{"POST /jobs/{id}/sources/{name}/events", s.push},
		{"GET /jobs/{id}/search", answering(s.search)},
	}
	for i, route := range routes {
		routes[i].Handle = func(w http.ResponseWriter, r *http.Request) error {
			if err := s.serves(r.PathValue("id")); err != nil {
				return err
			}
			return classify(route.Handle(w, r))
		}
	}
	return routes
}

func (s *Worker) serves(id string) error {
	if name := s.worker.Job().Name; id != name {
		return Errorf(http.StatusNotFound, "there is no job %q here, only %q", id, name)
	}
	return nil
}

// classify gives an error of the pipeline its status.
func classify(err error) error {
	for _, known := range []struct {
		error
		status int
	}{
		{control.ErrFinished, http.StatusConflict},
		{mediator.ErrNoPushSource, http.StatusNotFound},
		{mediator.ErrFull, http.StatusTooManyRequests},
		{mediator.ErrNeverFits, http.StatusRequestEntityTooLarge},
		{mediator.ErrStopped, http.StatusServiceUnavailable},
		{index.ErrReplaced, http.StatusServiceUnavailable},
		{context.DeadlineExceeded, http.StatusServiceUnavailable},
	} {
		if errors.Is(err, known.error) {
			return Errorf(known.status, "%v", err)
		}
	}
	return err
}

// Status implements Jobs.
func (s *Worker) Status(_ *http.Request, id string) (Status, error) {
	return s.status(s.worker.Status()), s.serves(id)
}

func (s *Worker) status(status mediator.Status) Status {
	return StatusOf(s.worker.Job(), jobstatus.OfOne(s.worker.ReportOf(status)), status.LastHeartbeat)
}

// Steer implements Jobs, for a job that has no API server.
func (s *Worker) Steer(r *http.Request, id string, verb control.Verb) (Status, error) {
	if err := s.serves(id); err != nil {
		return Status{}, err
	}
	if err := verb.Check(s.worker.Report().Phase, false); err != nil {
		return Status{}, err
	}
	if verb == control.Cancel {
		s.worker.Cancel()
	} else {
		s.worker.SetPaused(verb == control.Pause)
	}
	return s.Status(r, id)
}

// Start implements Jobs. The job is running already, so it is resumed, and scans again if it is continuous.
func (s *Worker) Start(r *http.Request, kb string) ([]Status, error) {
	job := s.worker.Job()
	if kb != job.Spec.KnowledgeBase {
		return nil, Errorf(http.StatusNotFound, "there is no job of knowledge base %q here, only of %q", kb, job.Spec.KnowledgeBase)
	}
	s.worker.Rescan()
	status, err := s.Steer(r, job.Name, control.Resume)
	return []Status{status}, err
}

func (s *Worker) search(r *http.Request) (any, error) {
	query, k := strings.TrimSpace(r.URL.Query().Get("q")), 5
	if query == "" {
		return nil, Errorf(http.StatusBadRequest, "give the question as the parameter q")
	}
	if text := r.URL.Query().Get("k"); text != "" {
		if k, _ = strconv.Atoi(text); k < 1 || k > maxResults {
			return nil, Errorf(http.StatusBadRequest, "k must be a number from 1 to %d", maxResults)
		}
	}
	ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
	defer cancel()
	return s.worker.Search(ctx, query, k)
}

// receipt answers a push.
type receipt struct {
	Accepted int `json:"accepted"`
	// Dropped counts the events, of this request or of earlier ones, that the policy gave up for it.
	Dropped int64 `json:"dropped"`
}

func (s *Worker) push(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
	defer cancel()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case s.pushes <- struct{}{}:
		defer func() { <-s.pushes }()
	}
	body, err := readBody(w, r)
	if err != nil {
		return err
	}
	events, lines, err := push.Parse(body)
	if err != nil {
		return badBody(err)
	}
	dropped, err := s.worker.Push(ctx, r.PathValue("name"), events)
	if lane, ok := errors.AsType[mediator.LaneError](err); ok {
		return badBody(push.LineError{Line: lines[lane.Event], Err: err})
	} else if err != nil {
		return err
	}
	return writeJSON(w, http.StatusAccepted, receipt{len(events), dropped})
}

func readBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	tooLarge := Errorf(http.StatusRequestEntityTooLarge, "the request is over the limit of %d MiB; send it in parts", push.MaxRequest>>20)
	if r.ContentLength > push.MaxRequest {
		return nil, tooLarge
	}
	if encoding := r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, Errorf(http.StatusUnsupportedMediaType, "send the request without Content-Encoding")
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, push.MaxRequest))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, tooLarge
	} else if err != nil {
		return nil, badBody(err)
	}
	return body, nil
}

func badBody(err error) error {
	line, _ := errors.AsType[push.LineError](err)
	return &Error{Status: http.StatusBadRequest, Message: err.Error() + "; nothing of the request was taken", Line: line.Line}
}

// stream sends server-sent events until the run ends or the caller leaves.
func (s *Worker) stream(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	connection := http.NewResponseController(w)
	// The server's own deadline would end the request's context.
	if err := connection.SetReadDeadline(time.Time{}); err != nil {
		return err
	}
	// Once it has begun, the end of the stream is the only way to tell of a failure.
	_ = s.worker.Watch(r.Context(), streamWindow, func(_ context.Context, update mediator.Update) error {
		name, value := "progress", any(Counters(update.Counters))
		if status := update.Status; status != nil {
			status.Counters = update.Counters
			name, value = "status", s.status(*status)
		}
		data, err := json.Marshal(value)
		if err := errors.Join(err, connection.SetWriteDeadline(time.Now().Add(streamTimeout))); err != nil {
			return err
		}
		_, err = fmt.Fprintf(w, "event: %s\ndata: %s\n\n", name, data)
		// Over HTTP/2 a deadline that passes ends even a stream that is only quiet.
		return errors.Join(err, connection.Flush(), connection.SetWriteDeadline(time.Time{}))
	})
	return nil
}
