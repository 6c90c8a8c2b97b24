// Command sluice keeps a vector index in step with a set of documents. One binary is the operator,
// the worker in its pods, and the commands for people.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

// The exit codes.
const (
	exitFailed          = 1
	exitUsage           = 2
	exitDocumentsFailed = 3
)

func main() { os.Exit(execute()) }

func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	command, err := newRoot().ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	exit, ok := errors.AsType[exitError](err)
	if !ok { // It comes from cobra, before the command ran.
		exit = exitError{exitUsage, fmt.Errorf("%w\nSee '%s --help'", err, command.CommandPath())}
	}
	if exit.error != nil {
		fmt.Fprintln(os.Stderr, "sluice:", printable(exit.Error()))
	}
	return exit.code
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "sluice",
		Short:         "Keep a vector index in step with a set of documents",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	group := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, command := range commands {
			command.GroupID = id
			root.AddCommand(command)
		}
	}
	group("local", "On this machine:", profiled(newRun()), newPlan(), newSearch(), newExport(), newFailures(), newBuffer())
	group("cluster", "In a cluster:", append(newOrders(), newStatus(), newWatch())...)
	group("pods", "In pods and images:", profiled(newOperator()), profiled(newWorker()), newErrand(), newBundle())

	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages ", ".FlagUsagesWrapped 80 "))

	// kubectl finds a plugin, and its completion, by these names.
	switch strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe") {
	case "kubectl-sluice":
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl sluice"}
	case "kubectl_complete-sluice":
		root.SetArgs(append([]string{cobra.ShellCompRequestCmd}, os.Args[1:]...))
	}
	return root
}

// exitError ends the process with a code, and with a message unless it has no error.
type exitError struct {
	code int
	error
}

// badInput marks a fault of the command line or of a manifest.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return exitError{exitUsage, err}
}

// action adapts a command's body, whose errors are failures unless it says otherwise.
func action(body func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := body(cmd, args)
		if _, coded := errors.AsType[exitError](err); err != nil && !coded {
			return exitError{exitFailed, err}
		}
		return err
	}
}
