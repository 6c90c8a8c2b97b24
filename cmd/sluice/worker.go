package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/spf13/cobra"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/controllers"
	"github.com/sluice-operator/sluice/internal/httpapi"
	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/worker"
)

// terminationLog is where a pod's last words go, for the operator to put in the job's status.
const terminationLog = "/dev/termination-log"

func newWorker() *cobra.Command {
	pod := worker.Pod{Host: worker.Mounts{}, Name: os.Getenv("POD_NAME")}
	var leasePrefix string
	logging := logFlag{on: true}
	serve := func(cmd *cobra.Command) (err error) {
		if pod.Number, err = strconv.Atoi(cmp.Or(os.Getenv("JOB_COMPLETION_INDEX"), "0")); err != nil {
			return fmt.Errorf("JOB_COMPLETION_INDEX: %w", err)
		}
		pod.Lease, pod.Log = workerpod.LeaseName(leasePrefix, pod.Number), logging.logger(cmd).With("worker", pod.Number)
		cluster, err := connectPod(pod.Log)
		if err != nil {
			return err
		}
		scheme, err := controllers.NewScheme()
		if err != nil {
			return err
		}
		if pod.Client, err = client.NewWithWatch(cluster, client.Options{Scheme: scheme}); err != nil {
			return err
		}
		served := httpapi.Pod{Token: os.Getenv(httpapi.TokenVariable), Log: pod.Log}
		if served.Routes, err = net.Listen("tcp", fmt.Sprint(":", workerpod.Port)); err != nil {
			return err
		}
		if served.Metrics, err = net.Listen("tcp", fmt.Sprint(":", workerpod.MetricsPort)); err != nil {
			return err
		}
		pod.Expose = served.Expose
		return pod.Serve(cmd.Context())
	}
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Do one pod's part of a run; the operator starts it",
		Args:  cobra.NoArgs,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			err := serve(cmd)
			if err != nil {
				leaveLastWords(err)
			}
			if errors.Is(err, worker.ErrFailed) {
				return exitError{workerpod.ExitFailed, err}
			}
			return err
		}),
	}
	required := func(value *string, name, usage string) {
		cmd.Flags().StringVar(value, name, "", usage)
		_ = cmd.MarkFlagRequired(name) // It fails only for a flag that does not exist.
	}
	required(&pod.Job.Namespace, "namespace", "the job's namespace")
	required(&pod.Job.Name, "job", "the job's name")
	required(&pod.Run, "run", "the run's id")
	required(&leasePrefix, "lease-prefix", "the Lease's name, without the worker's number")
	logging.register(cmd)
	return cmd
}

func newErrand() *cobra.Command {
	return &cobra.Command{
		Use:    "errand ENCODED",
		Short:  "Do a short task on a job's index",
		Hidden: true, // Only Sluice itself can spell one.
		Args:   cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error {
			errand, err := workerpod.ParseErrand(args[0])
			if err != nil {
				return badInput(err)
			}
			answer, err := worker.RunErrand(cmd.Context(), errand, worker.Mounts{})
			if err != nil || answer == nil {
				return err
			}
			return newJSONEncoder(cmd.OutOrStdout()).Encode(answer)
		}),
	}
}

func leaveLastWords(err error) {
	if file, openErr := os.OpenFile(terminationLog, os.O_WRONLY, 0); openErr == nil { // Only a pod has it.
		fmt.Fprint(file, err)
		file.Close()
	}
}
