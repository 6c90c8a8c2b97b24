package worker

import (
	"context"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// watchOne sends each version of one object until ctx ends, through any outage of the API server.
// It asks by name, which is all that a worker's role allows.
func watchOne[T client.Object](ctx context.Context, c client.WithWatch, key types.NamespacedName, object T, list client.ObjectList, versions chan<- T) {
	options := func(raw metav1.ListOptions) *client.ListOptions {
		return &client.ListOptions{Namespace: key.Namespace, FieldSelector: fields.OneTermEqualSelector("metadata.name", key.Name), Raw: &raw}
	}
	send := func(version any) {
		select {
		case versions <- version.(T):
		case <-ctx.Done():
		}
	}
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ObjectType: object,
		ListerWatcher: &cache.ListWatch{
			ListWithContextFunc: func(ctx context.Context, raw metav1.ListOptions) (runtime.Object, error) {
				found := list.DeepCopyObject().(client.ObjectList)
				return found, c.List(ctx, found, options(raw))
			},
			WatchFuncWithContext: func(ctx context.Context, raw metav1.ListOptions) (watch.Interface, error) {
				return c.Watch(ctx, list, options(raw))
			},
		},
		Handler: cache.ResourceEventHandlerFuncs{AddFunc: send, UpdateFunc: func(_, version any) { send(version) }},
	})
	informer.RunWithContext(ctx)
}
