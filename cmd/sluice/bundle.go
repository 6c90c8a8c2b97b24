package main

import (
	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/runtime/embed/local"
)

func newBundle() *cobra.Command {
	return &cobra.Command{
		Use:   "bundle DIR",
		Short: "Put the default model and its runtime in a folder",
		Long: `Put the default model and ONNX Runtime's library in a folder. A sluice binary in
that folder then embeds with no network. The image is made this way.`,
		Args: cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error {
			return local.Bundle(cmd.Context(), args[0], newScreen(cmd.ErrOrStderr(), true).download)
		}),
	}
}
