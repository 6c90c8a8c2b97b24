package main

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/worker"
)

func newFailures() *cobra.Command {
	var flags localFlags
	var cluster clusterFlags
	var output outputFlag
	list := func(cmd *cobra.Command) ([]index.Failure, error) {
		if cluster.jobName != "" {
			remote, job, err := cluster.job(cmd.Context(), cluster.jobName)
			if err != nil {
				return nil, err
			}
			return remote.Failures(cmd.Context(), job)
		}
		store, host, err := flags.readIndex(cmd)
		if err != nil {
			return nil, err
		}
		defer store.Close()
		return store.Failures(cmd.Context(), worker.Owner(host.Job.IngestionJob))
	}
	cmd := &cobra.Command{
		Use:   "failures [-f FILE... | --job JOB]",
		Short: "List the documents that failed, were ignored or were dropped",
		Args:  flags.moreFiles,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			failures, err := list(cmd)
			if err != nil {
				return err
			}
			if output.json {
				return printJSON(cmd.OutOrStdout(), failures)
			}
			return printFailures(cmd.OutOrStdout(), failures)
		}),
	}
	flags.register(cmd)
	cluster.registerOptional(cmd)
	output.register(cmd)
	return cmd
}

func printFailures(out io.Writer, failures []index.Failure) error {
	if len(failures) == 0 {
		_, err := fmt.Fprintln(out, "No document failed, was ignored or was dropped.")
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "STATE\tSOURCE\tDOCUMENT\tREASON")
	for _, f := range failures {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", f.State, f.Source, oneLine(f.Document), oneLine(f.Reason))
	}
	return table.Flush()
}
