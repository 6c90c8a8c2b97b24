package httpapi

import (
	"context"
	"log/slog"
	"net"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/internal/telemetry"
	"github.com/sluice-operator/sluice/runtime/worker"
)

// Pod is what a worker's pod serves.
type Pod struct {
	Routes, Metrics net.Listener
	// Token guards the routes.
	Token string
	Log   *slog.Logger
}

// Expose is for worker.Pod.
func (p Pod) Expose(w *worker.Worker) (serve func(context.Context) error) {
	routes, metrics := Handler(RequireToken(p.Token), NewWorker(w).Routes()...), telemetry.Worker(w)
	return func(ctx context.Context) error {
		group, ctx := errgroup.WithContext(ctx)
		group.Go(func() error { return Serve(ctx, p.Routes, routes, p.Log) })
		group.Go(func() error { return Serve(ctx, p.Metrics, metrics, p.Log) })
		return group.Wait()
	}
}
