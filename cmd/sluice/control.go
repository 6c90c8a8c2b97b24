package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/control"
	"github.com/sluice-operator/sluice/internal/remote"
)

func newOrders() []*cobra.Command {
	return []*cobra.Command{
		newOrder(control.Pause, "Park a job's workers, and hold its schedule", "paused"),
		newOrder(control.Resume, "Let a paused job go on", "resumed"),
		newOrder(control.Cancel, "End a job's run, and hold its schedule", "canceled"),
		newOrder(control.Rerun, "Start a new run, even of a paused or canceled job", "runs again"),
	}
}

func newOrder(verb control.Verb, short, done string) *cobra.Command {
	return jobCommand(string(verb), short, func(cmd *cobra.Command, cluster *remote.Cluster, job *v1alpha1.IngestionJob) error {
		if err := verb.Apply(cmd.Context(), cluster, job); errors.Is(err, control.ErrFinished) {
			return fmt.Errorf("%w; to run it again: sluice rerun %s", err, job.Name)
		} else if err != nil {
			return err
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "ingestionjob/%s %s\n", job.Name, done)
		return err
	})
}
