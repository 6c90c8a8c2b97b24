package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/remote"
)

// clusterFlags are kubectl's, which say which cluster a command is about.
type clusterFlags struct {
	// jobName is --job, for a command that is otherwise about this machine.
	jobName    string
	kubeconfig string
	overrides  clientcmd.ConfigOverrides
}

func (f *clusterFlags) register(cmd *cobra.Command) {
	all := pflag.NewFlagSet("", pflag.ContinueOnError)
	all.StringVar(&f.kubeconfig, "kubeconfig", "", "")
	names := clientcmd.RecommendedConfigOverrideFlags("")
	names.ClusterOverrideFlags.APIServer.ShortName = "s"
	clientcmd.BindOverrideFlags(&f.overrides, all, names)
	shown := map[string]string{
		"kubeconfig": "as for kubectl, whose other flags work too", "context": "the kubeconfig's context", "namespace": "the job's namespace",
	}
	all.VisitAll(func(flag *pflag.Flag) {
		flag.Usage = shown[flag.Name]
		flag.Hidden = flag.Usage == ""
	})
	cmd.Flags().AddFlagSet(all)
}

// registerOptional adds the flags, with the --job that they need.
func (f *clusterFlags) registerOptional(cmd *cobra.Command) {
	f.register(cmd)
	cmd.Flags().StringVar(&f.jobName, "job", "", "use the index of this job in a cluster")
	_ = cmd.RegisterFlagCompletionFunc("job", f.completeJob) // It fails only for a flag that does not exist.
	cmd.MarkFlagsMutuallyExclusive("job", "filename")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if f.jobName == "" && f.kubeconfig+f.overrides.CurrentContext+f.overrides.Context.Namespace != "" {
			return errors.New("to use a cluster, name the job with --job")
		}
		return nil
	}
}

func (f *clusterFlags) connect() (*remote.Cluster, error) {
	log.SetLogger(logr.Discard())
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = f.kubeconfig
	loader := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, &f.overrides)
	config, err := loader.ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return nil, errors.New("no cluster is configured; set KUBECONFIG or --kubeconfig, or use 'sluice run' on this machine")
	} else if err != nil {
		return nil, err
	}
	namespace, _, err := loader.Namespace()
	if err != nil {
		return nil, err
	}
	return remote.Connect(config, namespace)
}

// job connects and reads a job, and says what to do about the usual failures.
func (f *clusterFlags) job(ctx context.Context, name string) (*remote.Cluster, *v1alpha1.IngestionJob, error) {
	cluster, err := f.connect()
	if err != nil {
		return nil, nil, err
	}
	job, err := cluster.Job(ctx, name)
	_, unreachable := errors.AsType[*url.Error](err)
	switch {
	case meta.IsNoMatchError(err):
		err = errors.New("this cluster has no IngestionJobs; install Sluice, or choose another cluster with --context")
	case apierrors.IsNotFound(err):
		err = fmt.Errorf("there is no job %q in namespace %q; see 'kubectl get ingestionjobs -A'", name, cluster.Namespace)
	case unreachable:
		err = fmt.Errorf("%w; check the cluster with 'kubectl cluster-info'", err)
	}
	return cluster, job, err
}

func (f *clusterFlags) completeJob(cmd *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	ctx, cancel := context.WithTimeout(cmd.Context(), 5*time.Second)
	defer cancel()
	var jobs v1alpha1.IngestionJobList
	if cluster, err := f.connect(); err == nil && len(args) == 0 {
		_ = cluster.List(ctx, &jobs, client.InNamespace(cluster.Namespace)) // A shell has no place for the error.
	}
	for _, job := range jobs.Items {
		names = append(names, job.Name)
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// jobCommand returns a command about one job in a cluster.
func jobCommand(name, short string, body func(*cobra.Command, *remote.Cluster, *v1alpha1.IngestionJob) error) *cobra.Command {
	flags := &clusterFlags{}
	cmd := &cobra.Command{
		Use: name + " JOB", Short: short, Args: cobra.ExactArgs(1), ValidArgsFunction: flags.completeJob,
		RunE: action(func(cmd *cobra.Command, args []string) error {
			cluster, job, err := flags.job(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return body(cmd, cluster, job)
		}),
	}
	flags.register(cmd)
	return cmd
}
