// Package httpapi serves Sluice's HTTP routes, which openapi.yaml describes. The operator serves
// those of [Jobs], a pod those of a [Worker], and `sluice run --listen` both.
package httpapi

import (
	"context"
	_ "embed" // for the description
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"
)

//go:embed openapi.yaml
var openAPI []byte

const (
	headerTimeout = 10 * time.Second
	// requestTimeout lets the largest push in at 2 Mbit/s, and bounds the wait for any answer.
	requestTimeout = 150 * time.Second
	idleTimeout    = 2 * time.Minute
	// farewell is how long requests in hand may take once the server stops.
	farewell = 5 * time.Second
)

// Route is a method and path, as http.ServeMux spells them, with its handler.
type Route struct {
	Pattern string
	Handle  func(http.ResponseWriter, *http.Request) error
}

// Handler serves the routes and their description. Every error has the one JSON shape.
func Handler(guard Guard, routes ...Route) http.Handler {
	mux := http.NewServeMux()
	for _, route := range routes {
		mux.HandleFunc(route.Pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := route.Handle(w, r); err != nil {
				writeError(w, err)
			}
		})
	}
	mux.HandleFunc("GET /openapi.yaml", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/yaml")
		_, _ = w.Write(openAPI) // A caller that has left needs no telling.
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if err := guard(r); err != nil {
			writeError(w, err)
			return
		}
		if _, pattern := mux.Handler(r); pattern == "" {
			w = unrouted{w, r}
		}
		mux.ServeHTTP(w, r)
	})
}

// unrouted puts ServeMux's own refusals into our shape.
type unrouted struct {
	http.ResponseWriter
	request *http.Request
}

func (u unrouted) WriteHeader(status int) {
	writeError(u.ResponseWriter, Errorf(status, "there is no route %s %s; see /openapi.yaml", u.request.Method, u.request.URL.EscapedPath()))
}

func (u unrouted) Write(text []byte) (int, error) { return len(text), nil }

// Serve serves until ctx ends, and then lets the requests in hand finish.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn), MaxHeaderBytes: 64 << 10,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: requestTimeout, WriteTimeout: 2 * requestTimeout, IdleTimeout: idleTimeout,
	}
	ended := make(chan error, 1)
	go func() { ended <- server.Serve(listener) }()
	select {
	case err := <-ended:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
	}
	leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer cancel()
	if server.Shutdown(leaving) != nil {
		_ = server.Close() // Shutdown has closed the listener, which is all that can fail.
	}
	if err := <-ended; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
