package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"runtime/debug"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"github.com/sluice-operator/sluice/controllers"
)

func newOperator() *cobra.Command {
	var options controllers.Options
	var routes string
	logging := logFlag{on: true}
	cmd := &cobra.Command{
		Use:   "operator",
		Short: "Run the controllers",
		Long: `Run the controllers, against the cluster of $KUBECONFIG or else the one that
this pod is in.`,
		Args: cobra.NoArgs,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			if os.Getenv("GOGC") == "" { // Its heap is mostly a cache that stays, and its processor is mostly idle.
				debug.SetGCPercent(50)
			}
			cluster, err := connectPod(logging.logger(cmd))
			if err != nil {
				return err
			}
			if options.WorkerImage == "" {
				if options.WorkerImage, err = ownImage(cmd.Context(), cluster); err != nil {
					return fmt.Errorf("finding the workers' image: %w; name it with --worker-image", err)
				}
			}
			if routes != "0" {
				if options.Routes, err = net.Listen("tcp", routes); err != nil {
					return fmt.Errorf("--routes-bind-address: %w", err)
				}
			}
			options.Metrics = metrics.Registry
			operator, err := controllers.NewOperator(cmd.Context(), cluster, options)
			if err != nil {
				return err
			}
			return operator.Start(cmd.Context())
		}),
	}
	options.Manager.LeaderElectionID, options.Manager.LeaderElectionReleaseOnCancel = "operator.ingest.sluice.dev", true
	flags := cmd.Flags()
	flags.StringVar(&options.WorkerImage, "worker-image", "", "image of the workers (default: this pod's)")
	flags.StringSliceVar(&options.Namespaces, "namespaces", nil, "namespaces to serve (default: all)")
	flags.BoolVar(&options.Manager.LeaderElection, "leader-elect", false, "act only while holding the operator's Lease")
	flags.StringVar(&options.Manager.HealthProbeBindAddress, "health-probe-bind-address", ":8081", "address of /healthz and /readyz, or 0")
	flags.StringVar(&options.Manager.Metrics.BindAddress, "metrics-bind-address", "0", "address of /metrics, or 0")
	flags.StringVar(&routes, "routes-bind-address", "0", "address of the HTTPS routes, or 0")
	flags.StringVar(&options.CertDir, "cert-dir", "", "folder of the routes' tls.crt and tls.key")
	logging.register(cmd)
	return cmd
}

// connectPod finds the cluster of a process that runs in a pod, and sends Kubernetes' libraries'
// logs where ours go.
func connectPod(logger *slog.Logger) (*rest.Config, error) {
	log.SetLogger(logr.FromSlogHandler(logger.Handler()))
	klog.SetSlogLogger(logger)
	cluster, err := config.GetConfig()
	if err != nil {
		return nil, fmt.Errorf("finding a cluster: %w; set KUBECONFIG, or run this in a pod", err)
	}
	return cluster, nil
}

// ownImage returns the image of this pod, so that whatever renames or pins the operator's image
// does the same for the workers'.
func ownImage(ctx context.Context, cluster *rest.Config) (string, error) {
	key := client.ObjectKey{Namespace: os.Getenv("POD_NAMESPACE"), Name: os.Getenv("POD_NAME")}
	if key.Name == "" {
		return "", errors.New("POD_NAME is not set, so this is not the operator's pod")
	}
	c, err := client.New(cluster, client.Options{})
	if err != nil {
		return "", err
	}
	var pod corev1.Pod
	if err := c.Get(ctx, key, &pod); err != nil {
		return "", err
	}
	for _, container := range pod.Spec.Containers {
		if container.Name == "manager" {
			return container.Image, nil
		}
	}
	return "", fmt.Errorf("pod %s has no container named manager", key)
}
