package main

import (
	"bufio"
	"errors"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/runtime/index"
)

func newExport() *cobra.Command {
	var flags localFlags
	var vectors bool
	cmd := &cobra.Command{
		Use:   "export [-f FILE...]",
		Short: "Print each chunk of each document as a line of JSON",
		Args:  flags.moreFiles,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			store, _, err := flags.readIndex(cmd)
			if err != nil {
				return err
			}
			defer store.Close()
			out := bufio.NewWriter(cmd.OutOrStdout())
			lines := newJSONEncoder(out)
			err = store.Export(cmd.Context(), vectors, func(row index.Row) error { return lines.Encode(row) })
			return errors.Join(err, out.Flush())
		}),
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&vectors, "vectors", false, "include each chunk's vector")
	return cmd
}
