// Package remote follows and searches a job in a cluster, from outside it and with the user's rights.
package remote

import (
	"context"
	"fmt"

	"k8s.io/apimachinery/pkg/watch"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"
	watchtools "k8s.io/client-go/tools/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/controllers"
	"github.com/sluice-operator/sluice/internal/byname"
)

// Cluster is one namespace of a cluster.
type Cluster struct {
	client.WithWatch
	Namespace string

	config *rest.Config
	core   corev1client.CoreV1Interface
}

// Connect makes no request yet.
func Connect(config *rest.Config, namespace string) (*Cluster, error) {
	scheme, err := controllers.NewScheme()
	if err != nil {
		return nil, err
	}
	c := &Cluster{Namespace: namespace, config: config}
	if c.core, err = corev1client.NewForConfig(config); err != nil {
		return nil, err
	}
	c.WithWatch, err = client.NewWithWatch(config, client.Options{Scheme: scheme})
	return c, err
}

// Job returns a job as it is now.
func (c *Cluster) Job(ctx context.Context, name string) (*v1alpha1.IngestionJob, error) {
	job := &v1alpha1.IngestionJob{}
	return job, c.Get(ctx, client.ObjectKey{Namespace: c.Namespace, Name: name}, job)
}

// Follow calls visit with each version of a job, until that has had enough or the job is deleted.
func (c *Cluster) Follow(ctx context.Context, job *v1alpha1.IngestionJob, visit func(*v1alpha1.IngestionJob) (done bool, err error)) error {
	return follow(ctx, c, job, &v1alpha1.IngestionJobList{}, visit)
}

func follow[T client.Object](ctx context.Context, c *Cluster, object T, list client.ObjectList, visit func(T) (bool, error)) error {
	versions := byname.ListWatch(c, client.ObjectKeyFromObject(object), list)
	_, err := watchtools.UntilWithSync(ctx, versions, object, nil, func(e watch.Event) (bool, error) {
		if e.Type == watch.Deleted {
			return false, fmt.Errorf("%s was deleted", object.GetName())
		}
		return visit(e.Object.(T))
	})
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
