package main

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"os"
	"sync"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/internal/httpapi"
)

// profiled gives a command the flag --pprof, which serves Go's profiles while it runs.
func profiled(cmd *cobra.Command) *cobra.Command {
	// A worker's flags are the operator's to set, but its environment is the user's.
	address := cmd.Flags().String("pprof", os.Getenv("SLUICE_PPROF"), "serve /debug/pprof/ on HOST:PORT, with no token")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *address == "" {
			return run(cmd, args)
		}
		listener, err := net.Listen("tcp", *address)
		if err != nil {
			return badInput(fmt.Errorf("--pprof: %w", err))
		}
		mux := http.NewServeMux()
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
		ctx, stop := context.WithCancel(cmd.Context())
		var serving sync.WaitGroup
		defer serving.Wait()
		defer stop()
		// The work matters more than its profile, so it goes on if this fails.
		serving.Go(func() { _ = httpapi.Serve(ctx, listener, mux, slog.New(slog.DiscardHandler)) })
		return run(cmd, args)
	}
	return cmd
}
