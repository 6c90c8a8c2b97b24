package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/worker"
)

// localFlags say which job a command on this machine is about.
type localFlags struct {
	files    []string
	stateDir string
}

func (f *localFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&f.files, "filename", "f", nil, "manifest, folder of manifests, or - (repeatable)")
	cmd.Flags().StringVar(&f.stateDir, "state-dir", ".sluice", "folder of the SQLite indexes")
}

// moreFiles takes the arguments that a shell makes of -f *.yaml.
func (f *localFlags) moreFiles(cmd *cobra.Command, args []string) error {
	if len(f.files) == 0 {
		return cobra.NoArgs(cmd, args)
	}
	f.files = append(f.files, args...)
	return nil
}

// laptop reads the manifests, which must hold one job.
func (f *localFlags) laptop(cmd *cobra.Command) (worker.Laptop, error) {
	set, err := manifest.Read(cmd.Context(), f.files, cmd.InOrStdin())
	if err != nil {
		return worker.Laptop{}, badInput(err)
	}
	if len(set.Jobs) != 1 {
		return worker.Laptop{}, badInput(fmt.Errorf("%s: found %d IngestionJobs; give exactly one", strings.Join(f.files, ", "), len(set.Jobs)))
	}
	return worker.Laptop{Job: set.Jobs[0], Objects: set, StateDir: f.stateDir}, nil
}

// host reads the manifests, or makes those of the folder that is the only argument.
func (f *localFlags) host(cmd *cobra.Command, args []string) (worker.Laptop, error) {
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

// readIndex opens the index of the job in the manifests. Without any, it opens the state folder's
// only knowledge base or else the default one, and the job that it returns has no name.
func (f *localFlags) readIndex(cmd *cobra.Command) (*index.Index, worker.Laptop, error) {
	host := worker.Laptop{Job: manifest.Job{IngestionJob: &v1alpha1.IngestionJob{}}, StateDir: f.stateDir}
	var err error
	switch present := worker.KnowledgeBases(f.stateDir); {
	case len(f.files) > 0:
		host, err = f.laptop(cmd)
	case len(present) == 1:
		host.Job.Spec.KnowledgeBase = present[0]
	case len(present) == 0 || slices.Contains(present, manifest.DefaultKnowledgeBase):
		host.Job.Spec.KnowledgeBase = manifest.DefaultKnowledgeBase
	default:
		err = badInput(fmt.Errorf("%s holds the knowledge bases %s; say which with its manifest: -f FILE", f.stateDir, strings.Join(present, ", ")))
	}
	if err != nil {
		return nil, host, err
	}
	store, err := worker.ReadIndex(cmd.Context(), host.Job.Spec, host)
	if errors.Is(err, index.ErrNoIndex) && host.Job.Spec.Index.Postgres != nil {
		err = fmt.Errorf("%w; run the job first", err)
	} else if errors.Is(err, index.ErrNoIndex) {
		err = fmt.Errorf("%w; make one with 'sluice run', or name its folder with --state-dir", err)
	}
	return store, host, err
}
