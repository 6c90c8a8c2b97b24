package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/runtime/worker"
)

type runFlags struct {
	localFlags
	output outputFlag
	log    logFlag
}

func newRun() *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:   "run (DIR | -f FILE...)",
		Short: "Index a folder, or run the job in some manifests",
		Long: `Index a folder with the defaults, or run the IngestionJob in some manifests.
Only what has changed since the last run is read and embedded. A run that is
interrupted continues where it was.

Exit codes: 0 completed, 3 completed with failed documents, 1 failed or
canceled, 2 bad command line or manifest.`,
		Example: "  sluice run ./docs\n  sluice run -f job.yaml -o json",
		RunE:    action(flags.run),
	}
	flags.register(cmd)
	flags.output.register(cmd)
	flags.log.register(cmd)
	return cmd
}

func (f *runFlags) host(cmd *cobra.Command, args []string) (worker.Laptop, error) {
	if len(f.files) > 0 {
		f.files = append(f.files, args...) // A shell makes these of -f *.yaml.
		return f.laptop(cmd)
	}
	if len(args) != 1 {
		return worker.Laptop{}, badInput(errors.New("give one folder to index, or manifests with -f"))
	}
	set, err := manifest.ForFolder(cmd.Context(), args[0])
	if err != nil {
		return worker.Laptop{}, badInput(err)
	}
	return worker.Laptop{Job: set.Jobs[0], Objects: set, StateDir: f.stateDir}, nil
}

func (f *runFlags) run(cmd *cobra.Command, args []string) error {
	host, err := f.host(cmd, args)
	if err != nil {
		return err
	}
	job, origin := host.Job.IngestionJob, cmp.Or(host.Job.File, "the folder")
	if err := worker.Check(job.Spec, host); err != nil {
		return badInput(fmt.Errorf("%s: %w", origin, err))
	}

	screen := newScreen(cmd.ErrOrStderr(), !f.log.on)
	w := worker.New(worker.Options{Job: job, Host: host, Log: f.log.logger(cmd), Download: screen.download})
	stop := screen.follow(w)
	interrupted := w.Run(cmd.Context())
	stop()

	report := w.Report()
	if f.output.json {
		err = printJSON(cmd.OutOrStdout(), jobstatus.OfOne(report))
	} else {
		err = printSummary(cmd.OutOrStdout(), report)
	}
	switch {
	case err != nil:
		return err
	case interrupted != nil:
		return fmt.Errorf("stopped: %w; run it again to continue", interrupted)
	case report.Phase == v1alpha1.PhaseFailed:
		return fmt.Errorf("%s: %s", origin, report.LastError)
	case report.Phase == v1alpha1.PhaseCanceled:
		return errors.New("the job was canceled")
	case report.Counters.DocsError > 0:
		return exitError{code: exitDocumentsFailed}
	}
	return nil
}

func printSummary(out io.Writer, r jobstatus.Report) error {
	phase, end := string(r.Phase), r.FinishedAt
	if !r.Phase.Finished() {
		phase, end = "Stopped", r.Time
	}
	c := r.Counters
	text := fmt.Sprintf("%s in %s\n", phase, end.Sub(r.StartedAt).Round(10*time.Millisecond))
	text += fmt.Sprintf("  documents  %d seen: %d indexed, %d unchanged, %d ignored, %d failed; %d deleted\n",
		c.DocsSeen, c.DocsIndexed, c.DocsUnchanged, c.DocsIgnored, c.DocsError, c.DocsDeleted)
	text += fmt.Sprintf("  chunks     %d cut: %d embedded, %d already held, %d refused\n",
		c.ChunksSeen, c.ChunksProcessed, c.ChunksSkipped, c.ChunksError)
	for _, failure := range r.RecentFailures {
		text += fmt.Sprintf("  failed     %s\n", oneLine(failure.Source+"/"+failure.Document+": "+failure.Reason))
	}
	if more := c.DocsError - int64(len(r.RecentFailures)); more > 0 {
		text += fmt.Sprintf("             and %d more\n", more)
	}
	_, err := io.WriteString(out, text)
	return err
}
