package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/internal/httpapi"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/runtime/worker"
)

type runFlags struct {
	localFlags
	output outputFlag
	log    logFlag
	listen string
}

func newRun() *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:   "run (DIR | -f FILE...)",
		Short: "Index a folder, or run the job in some manifests",
		Long: `Index a folder with the defaults, or run the IngestionJob in some manifests.
Only what has changed since the last run is read and embedded. A run that is
interrupted continues where it was. A continuous job runs until it is stopped.

--listen needs a bearer token in SLUICE_TOKEN, unless it is on loopback.

Exit codes: 0 completed, 3 completed with failed documents, 1 failed or
canceled, 2 bad command line or manifest.`,
		Example: "  sluice run ./docs\n  sluice run -f job.yaml -o json",
		RunE:    action(flags.run),
	}
	flags.register(cmd)
	flags.output.register(cmd)
	flags.log.register(cmd)
	cmd.Flags().StringVar(&flags.listen, "listen", "", "serve the HTTP routes on HOST:PORT")
	return cmd
}

func (f *runFlags) run(cmd *cobra.Command, args []string) error {
	host, err := f.host(cmd, args)
	if err != nil {
		return err
	}
	origin := cmp.Or(host.Job.File, "the folder")
	screen := newScreen(cmd.ErrOrStderr(), !f.log.on)
	w, err := host.NewWorker(f.log.logger(cmd), screen.download)
	if err != nil {
		return badInput(err)
	}
	interrupted, err := f.work(cmd, w, screen)
	if err != nil {
		return err
	}

	report := w.Report()
	status := jobstatus.OfOne(report)
	if f.output.json {
		err = printJSON(cmd.OutOrStdout(), status)
	} else {
		_, err = io.WriteString(cmd.OutOrStdout(), lasted(report)+summary(w.Job().Spec, status))
	}
	switch {
	case err != nil:
		return err
	case interrupted != nil:
		return fmt.Errorf("stopped: %w; run it again to continue", interrupted)
	}
	return outcome(status, origin)
}

// work runs the job with its screen and, if asked, its routes. The routes failing interrupts it.
func (f *runFlags) work(cmd *cobra.Command, w *worker.Worker, screen *screen) (interrupted, err error) {
	group, ctx := errgroup.WithContext(cmd.Context())
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	defer stopServing()
	if f.listen != "" {
		listener, guard, err := listen(f.listen)
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Listening on http://%s/jobs/%s\n", listener.Addr(), w.Job().Name)
		api := httpapi.NewWorker(w)
		handler := httpapi.Handler(guard, append(httpapi.JobRoutes(api), api.Routes()...)...)
		group.Go(func() error { return httpapi.Serve(serving, listener, handler, f.log.logger(cmd)) })
	}
	group.Go(func() error { return screen.follow(context.WithoutCancel(ctx), w) })
	interrupted = w.Run(ctx)
	stopServing()
	return interrupted, group.Wait()
}

func lasted(r jobstatus.Report) string {
	phase, end := string(r.Phase), r.FinishedAt
	if !r.Phase.Finished() {
		phase, end = "Stopped", r.Time
	}
	return fmt.Sprintf("%s in %s\n", phase, end.Sub(r.StartedAt).Round(10*time.Millisecond))
}
