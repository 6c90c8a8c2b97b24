package remote

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/tools/portforward"
	"k8s.io/client-go/transport/spdy"
	"k8s.io/streaming/pkg/httpstream"

	"github.com/sluice-operator/sluice/internal/workerpod"
)

// forward calls use with an address on loopback that leads to a worker's routes, as kubectl
// port-forward would. The API server's proxy will not do: it takes the token for its own.
func (c *Cluster) forward(ctx context.Context, pod *corev1.Pod, use func(address string) error) error {
	dialer, err := c.dialer(pod)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ready := make(chan struct{})
	forwarder, err := portforward.NewOnAddressesForStreamingWithContext(ctx, dialer, []string{"127.0.0.1"},
		[]string{fmt.Sprint("0:", workerpod.Port)}, ready, io.Discard, io.Discard)
	if err != nil {
		return err
	}
	group.Go(forwarder.ForwardPorts)
	group.Go(func() error {
		defer stop()
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-ready:
		}
		ports, err := forwarder.GetPorts()
		if err != nil {
			return err
		}
		return use(fmt.Sprint("127.0.0.1:", ports[0].Local))
	})
	return group.Wait()
}

// dialer tries WebSockets, which pass through proxies, and then the SPDY of older clusters.
func (c *Cluster) dialer(pod *corev1.Pod) (httpstream.Dialer, error) {
	target := c.core.RESTClient().Post().Namespace(pod.Namespace).Resource("pods").Name(pod.Name).SubResource("portforward").URL()
	transport, upgrader, err := spdy.RoundTripperFor(c.config)
	if err != nil {
		return nil, err
	}
	tunnel, err := portforward.NewSPDYOverWebsocketDialerForStreaming(target, c.config)
	if err != nil {
		return nil, err
	}
	plain := spdy.NewDialerForStreaming(upgrader, &http.Client{Transport: transport}, http.MethodPost, target)
	return portforward.NewFallbackDialerForStreaming(tunnel, plain, httpstream.IsUpgradeFailure), nil
}
