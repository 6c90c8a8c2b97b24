package main

import (
	"errors"
	"log/slog"

	"github.com/spf13/cobra"
)

// outputFlag is -o: whether to print JSON for programs rather than text for people.
type outputFlag struct{ json bool }

func (f *outputFlag) register(cmd *cobra.Command) {
	cmd.Flags().VarP(f, "output", "o", "output format: text or json")
	_ = cmd.RegisterFlagCompletionFunc("output", cobra.FixedCompletions([]string{"text", "json"}, cobra.ShellCompDirectiveNoFileComp))
}

func (f *outputFlag) Type() string { return "format" }

func (f *outputFlag) String() string {
	if f.json {
		return "json"
	}
	return "text"
}

func (f *outputFlag) Set(value string) error {
	if value != "text" && value != "json" {
		return errors.New("use text or json")
	}
	f.json = value == "json"
	return nil
}

// logFlag is --log-level. The log is JSON lines on standard error.
type logFlag struct {
	level slog.Level
	on    bool
}

func (f *logFlag) register(cmd *cobra.Command) {
	cmd.Flags().Var(f, "log-level", "log JSON lines: off, error, warn, info or debug")
}

func (f *logFlag) Type() string { return "level" }

func (f *logFlag) String() string {
	if !f.on {
		return "off"
	}
	return f.level.String()
}

func (f *logFlag) Set(value string) error {
	if f.on = value != "off"; f.on && f.level.UnmarshalText([]byte(value)) != nil {
		return errors.New("use off, error, warn, info or debug")
	}
	return nil
}

func (f *logFlag) logger(cmd *cobra.Command) *slog.Logger {
	if !f.on {
		return slog.New(slog.DiscardHandler)
	}
	return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: f.level}))
}
