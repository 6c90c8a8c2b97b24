// Package integration tests the operator and real workers against a real API server. The operator
// runs under the role that it ships with, and each worker under the one that the operator gave it.
// There is no kubelet: the tests play its part.
package integration

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/errgroup"
	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/controllers"
	"github.com/sluice-operator/sluice/test/kube"
	"github.com/sluice-operator/sluice/test/postgres"
)

var (
	cluster    kube.Cluster
	admin      *rest.Config
	kubeconfig string
	// logger is quiet unless SLUICE_TEST_LOG is set.
	logger = slog.New(slog.DiscardHandler)
)

func TestMain(m *testing.M) {
	if err := withCluster(func() { postgres.Suite{M: m}.Run() }); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func withCluster(run func()) (err error) {
	assets := os.Getenv("KUBEBUILDER_ASSETS")
	if assets == "" {
		return errors.New("these tests need an API server: run them with `make test`, or set KUBEBUILDER_ASSETS")
	}
	if os.Getenv("SLUICE_TEST_LOG") != "" {
		logger = slog.Default()
	}
	log.SetLogger(logr.FromSlogHandler(logger.Handler()))
	klog.SetSlogLogger(logger)

	env := &envtest.Environment{CRDDirectoryPaths: []string{"../../config/crd/bases"}, ErrorIfCRDPathMissing: true, UseExistingCluster: new(false)}
	env.ControlPlane.GetAPIServer().Configure().Append("enable-admission-plugins", "OwnerReferencesPermissionEnforcement")
	if admin, err = env.Start(); err != nil {
		return errors.Join(err, env.Stop())
	}
	dir, err := os.MkdirTemp("", "sluice-test-")
	defer func() { err = errors.Join(err, env.Stop(), os.RemoveAll(dir)) }()
	kubeconfig = filepath.Join(dir, "kubeconfig")
	if err := errors.Join(err, os.WriteFile(kubeconfig, env.KubeConfig, 0o600), v1alpha1.AddToScheme(scheme.Scheme)); err != nil {
		return err
	}
	if cluster.Client, err = client.New(admin, client.Options{}); err != nil {
		return err
	}
	cluster.Kubectl = []string{filepath.Join(assets, "kubectl"), "--kubeconfig", kubeconfig, "--cache-dir", dir}
	if out, err := exec.Command(cluster.Kubectl[0], append(cluster.Kubectl[1:], "apply", "-k", "../../config/default")...).CombinedOutput(); err != nil {
		return fmt.Errorf("installing: %w: %s", err, out)
	}
	// Under these names the command is a plugin of kubectl's.
	build := exec.Command("go", "build", "-o", filepath.Join(dir, "sluice"), "../../cmd/sluice")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building the command: %w: %s", err, out)
	}
	if err := errors.Join(
		os.Symlink("sluice", filepath.Join(dir, "kubectl-sluice")), os.Symlink("sluice", filepath.Join(dir, "kubectl_complete-sluice")),
		os.Setenv("PATH", strings.Join([]string{dir, assets, os.Getenv("PATH")}, string(os.PathListSeparator))), os.Setenv("KUBECONFIG", kubeconfig),
	); err != nil {
		return err
	}
	run()
	return nil
}

// as returns a way into the cluster with a service account's own token.
func as(ctx context.Context, namespace, account string) (*rest.Config, error) {
	request := &authenticationv1.TokenRequest{}
	err := cluster.Client.SubResource("token").Create(ctx, &corev1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: account}}, request)
	config := rest.AnonymousClientConfig(admin)
	config.BearerToken = request.Status.Token
	return config, err
}

// site is a namespace with an operator of its own, which a test may stop and start.
type site struct {
	*kube.Namespace
	// root stands for the file system of every pod.
	root         string
	stopOperator func()
	// operator is the namespace of the operator's account, and routes and metrics are what it serves.
	operator string
	routes   net.Addr
	certDir  string
	metrics  *prometheus.Registry
}

func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{Namespace: cluster.Namespace(t), root: t.TempDir(), operator: "sluice-system"}
	s.judgeEveryStatus()
	s.startOperator()
	t.Cleanup(func() { s.stopOperator() })
	return s
}

func (s *site) listen() net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.Must(err)
	s.Cleanup(func() { listener.Close() })
	return listener
}

func (s *site) startOperator() {
	config, err := as(s.Context(), s.operator, "sluice-operator")
	s.Must(err)
	listener := s.listen()
	s.routes, s.metrics = listener.Addr(), prometheus.NewPedanticRegistry()
	options := controllers.Options{Namespaces: []string{s.Name}, WorkerImage: "sluice:test", Routes: listener, CertDir: s.certDir, Metrics: s.metrics}
	options.Manager.Metrics.BindAddress = "0"
	options.Manager.Controller.SkipNameValidation = new(true)
	ctx, stop := context.WithCancel(s.Context())
	operator, err := controllers.NewOperator(ctx, config, options)
	s.Must(err)
	var running errgroup.Group
	running.Go(func() error { return operator.Start(ctx) })
	s.stopOperator = func() {
		stop()
		s.Must(running.Wait())
	}
}
