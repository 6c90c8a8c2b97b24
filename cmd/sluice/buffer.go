package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/runtime/worker"
)

func newBuffer() *cobra.Command {
	var files []string
	sub := &cobra.Command{
		Use:   "replay -f FILE TRACE",
		Short: "Try the IngressBuffer in a manifest on a trace of events",
		Long: `Try the IngressBuffer in a manifest on a trace: a file, or - for standard input,
with JSON lines of {"ingest": EVENT} and {"drain": {"maxItems": N}}. It prints a
line for each drain, and then one with the buffer's metrics.`,
		Args: cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error { return badInput(replay(cmd, files, args[0])) }),
	}
	sub.Flags().StringArrayVarP(&files, "filename", "f", nil, "manifest that holds one IngressBuffer")
	_ = sub.MarkFlagRequired("filename") // It fails only for a flag that does not exist.
	cmd := &cobra.Command{
		Use: "buffer", Short: "Try a buffer's policy", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(sub)
	return cmd
}

func replay(cmd *cobra.Command, files []string, tracePath string) error {
	set, err := manifest.Read(cmd.Context(), files, cmd.InOrStdin())
	if err != nil {
		return err
	}
	if len(set.Buffers) != 1 {
		return fmt.Errorf("%s: found %d IngressBuffers; give exactly one", strings.Join(files, ", "), len(set.Buffers))
	}
	b := set.Buffers[0]
	if err := worker.CheckBuffer(b.Spec); err != nil {
		return fmt.Errorf("%s: IngressBuffer %q: %w", b.File, b.Name, err)
	}
	var trace []byte
	if tracePath == "-" {
		trace, err = io.ReadAll(cmd.InOrStdin())
	} else {
		trace, err = os.ReadFile(tracePath)
	}
	if err != nil {
		return err
	}
	out := bufio.NewWriter(cmd.OutOrStdout())
	lines := newJSONEncoder(out)
	metrics, err := worker.Replay(b.Name, b.Spec, trace, func(d worker.Drain) error { return lines.Encode(d) })
	if err != nil {
		return fmt.Errorf("%s: %w", tracePath, err)
	}
	return errors.Join(lines.Encode(map[string]any{"metrics": metrics}), out.Flush())
}
