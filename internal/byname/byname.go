// Package byname watches one object by its name, which is all that a narrow role allows.
package byname

import (
	"context"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// ListWatch is for an informer on one object, of the kind that list holds.
func ListWatch(c client.WithWatch, key client.ObjectKey, list client.ObjectList) *cache.ListWatch {
	options := func(raw metav1.ListOptions) *client.ListOptions {
		return &client.ListOptions{Namespace: key.Namespace, FieldSelector: fields.OneTermEqualSelector("metadata.name", key.Name), Raw: &raw}
	}
	return &cache.ListWatch{
		ListWithContextFunc: func(ctx context.Context, raw metav1.ListOptions) (runtime.Object, error) {
			found := list.DeepCopyObject().(client.ObjectList)
			return found, c.List(ctx, found, options(raw))
		},
		WatchFuncWithContext: func(ctx context.Context, raw metav1.ListOptions) (watch.Interface, error) {
			return c.Watch(ctx, list, options(raw))
		},
	}
}

// Watch sends each version of one object until ctx ends, through any outage of the API server.
func Watch[T client.Object](ctx context.Context, c client.WithWatch, key client.ObjectKey, object T, list client.ObjectList, versions chan<- T) {
	send := func(version any) {
		select {
		case versions <- version.(T):
		case <-ctx.Done():
		}
	}
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ObjectType: object, ListerWatcher: ListWatch(c, key, list),
		Handler: cache.ResourceEventHandlerFuncs{AddFunc: send, UpdateFunc: func(_, version any) { send(version) }},
	})
	informer.RunWithContext(ctx)
}
