package main

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/mediator"
)

func newPlan() *cobra.Command {
	var flags localFlags
	var output outputFlag
	cmd := &cobra.Command{
		Use:   "plan (DIR | -f FILE...)",
		Short: "Tell what a run would add, change, delete and embed",
		Long:  "Tell what a run would add, change, delete and embed. It reads the sources, but\ncalls no embedder and changes nothing.",
		RunE: action(func(cmd *cobra.Command, args []string) error {
			host, err := flags.host(cmd, args)
			if err != nil {
				return err
			}
			if _, err := host.NewWorker(slog.New(slog.DiscardHandler), nil); err != nil { // It finds the manifests' faults.
				return badInput(err)
			}
			plan, err := host.Plan(cmd.Context(), newScreen(cmd.ErrOrStderr(), true).download)
			if err != nil {
				return fmt.Errorf("%s: %w", cmp.Or(host.Job.File, "the folder"), err)
			}
			if output.json {
				return printJSON(cmd.OutOrStdout(), struct {
					mediator.Plan
					Estimated bool `json:"tokensEstimated"`
				}{plan, estimated(host.Job.Spec) != ""})
			}
			return printPlan(cmd.OutOrStdout(), host.Job.Spec, plan)
		}),
	}
	flags.register(cmd)
	output.register(cmd)
	return cmd
}

func printPlan(out io.Writer, spec v1alpha1.IngestionJobSpec, plan mediator.Plan) error {
	var text strings.Builder
	for i, list := range [][]mediator.Planned{plan.Add, plan.Change, plan.Delete, plan.Fail} {
		for _, p := range list {
			fmt.Fprintf(&text, "%c %s\n", "+~-!"[i], oneLine(strings.TrimSuffix(p.Source+"/"+p.Document+": "+p.Reason, ": ")))
		}
	}
	text.WriteString("A run would find\n")
	text.WriteString(row("documents", "%d to add, %d to change, %d to delete; %d unchanged, %d ignored, %d failing",
		len(plan.Add), len(plan.Change), len(plan.Delete), plan.Unchanged, plan.Ignored, len(plan.Fail)))
	text.WriteString(row("to embed", "%d chunks, %d tokens%s", plan.Chunks, plan.Tokens, estimated(spec)))
	_, err := io.WriteString(out, text.String())
	return err
}
