package controllers

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-logr/logr"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/cert"
	"sigs.k8s.io/controller-runtime/pkg/certwatcher"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/control"
	"github.com/sluice-operator/sluice/internal/httpapi"
)

// routes serves the operator's HTTP routes. Each call reaches the API server with its caller's own
// token and none of the operator's credentials, so nobody gains a right by coming this way.
type routes struct {
	mgr      manager.Manager
	memory   *memory
	listener net.Listener
}

func addRoutes(mgr manager.Manager, memory *memory, listener net.Listener, certDir string) error {
	config, err := serverTLS(mgr, certDir)
	if err != nil {
		return fmt.Errorf("preparing the routes' certificate: %w", err)
	}
	return mgr.Add(routes{mgr, memory, tls.NewListener(listener, config)})
}

// serverTLS follows the certificate in a folder, or makes one that nobody has signed if it has none.
func serverTLS(mgr manager.Manager, dir string) (*tls.Config, error) {
	certificate, key := filepath.Join(dir, "tls.crt"), filepath.Join(dir, "tls.key")
	if _, err := os.Stat(certificate); dir != "" && err == nil {
		watcher, err := certwatcher.New(certificate, key)
		if err != nil {
			return nil, err
		}
		return &tls.Config{GetCertificate: watcher.GetCertificate}, mgr.Add(watcher)
	}
	certPEM, keyPEM, err := cert.GenerateSelfSignedCertKey("sluice-operator", nil, nil)
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	return &tls.Config{Certificates: []tls.Certificate{pair}}, err
}

// NeedLeaderElection lets every replica behind the Service answer.
func (routes) NeedLeaderElection() bool { return false }

// Start implements manager.Runnable.
func (s routes) Start(ctx context.Context) error {
	hasToken := func(r *http.Request) error {
		_, err := httpapi.Bearer(r)
		return err
	}
	handler := httpapi.Handler(hasToken, httpapi.JobRoutes(callersJobs(s))...)
	return httpapi.Serve(ctx, s.listener, handler, slog.New(logr.ToSlogHandler(s.mgr.GetLogger())))
}

// callersJobs implements httpapi.Jobs.
type callersJobs routes

// connect returns the caller's own way into the namespace of a request.
func (j callersJobs) connect(r *http.Request) (client.Client, error) {
	namespace := cmp.Or(r.URL.Query().Get("namespace"), metav1.NamespaceDefault)
	if faults := validation.IsDNS1123Label(namespace); len(faults) > 0 {
		return nil, httpapi.Errorf(http.StatusBadRequest, "namespace: %s", strings.Join(faults, "; "))
	}
	token, err := httpapi.Bearer(r)
	if err != nil {
		return nil, err
	}
	config := rest.AnonymousClientConfig(j.mgr.GetConfig())
	config.BearerToken = token
	c, err := client.New(config, client.Options{Scheme: j.mgr.GetScheme(), Mapper: j.mgr.GetRESTMapper()})
	return client.NewNamespacedClient(c, namespace), err
}

func (j callersJobs) Start(r *http.Request, kb string) (started []httpapi.Status, err error) {
	c, err := j.connect(r)
	if err != nil {
		return nil, err
	}
	var jobs v1alpha1.IngestionJobList
	if err := c.List(r.Context(), &jobs); err != nil {
		return nil, relayed(err)
	}
	for _, job := range jobs.Items {
		if job.Spec.KnowledgeBase != kb {
			continue
		}
		if err := control.Start.Apply(r.Context(), c, &job); err != nil {
			return nil, relayed(err)
		}
		started = append(started, j.spell(&job))
	}
	if len(started) == 0 {
		return nil, httpapi.Errorf(http.StatusNotFound, "no job in this namespace writes knowledge base %q", kb)
	}
	return started, nil
}

func (j callersJobs) Steer(r *http.Request, id string, verb control.Verb) (httpapi.Status, error) {
	return j.with(r, id, verb.Apply)
}

func (j callersJobs) Status(r *http.Request, id string) (httpapi.Status, error) {
	return j.with(r, id, func(context.Context, client.Client, *v1alpha1.IngestionJob) error { return nil })
}

func (j callersJobs) with(r *http.Request, id string, act func(context.Context, client.Client, *v1alpha1.IngestionJob) error) (httpapi.Status, error) {
	if len(validation.IsDNS1123Subdomain(id)) > 0 {
		return httpapi.Status{}, httpapi.Errorf(http.StatusNotFound, "%q cannot be the name of a job", id)
	}
	var job v1alpha1.IngestionJob
	c, err := j.connect(r)
	if err == nil {
		err = c.Get(r.Context(), client.ObjectKey{Name: id}, &job)
	}
	if err == nil {
		err = act(r.Context(), c, &job)
	}
	return j.spell(&job), relayed(err)
}

func (j callersJobs) spell(job *v1alpha1.IngestionJob) httpapi.Status {
	return httpapi.StatusOf(job, job.Status, j.memory.oldestBeat(job))
}

// relayed passes on what the API server answered.
func relayed(err error) error {
	if refusal, ok := errors.AsType[*apierrors.StatusError](err); ok {
		return httpapi.Errorf(int(refusal.Status().Code), "%v", err)
	}
	return err
}
