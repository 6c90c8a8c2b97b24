// Package remotetest is a network in memory. Its hosts can have any name and address, nothing on it
// opens a socket, and it runs under the clock of testing/synctest.
package remotetest

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// Addresses for hosts. The public ones are those set aside for documentation.
const (
	Public      = "203.0.113.1"
	OtherPublic = "203.0.113.2"
	Private     = "10.0.0.1"
)

// Net is a resolver, a dialer and the servers that they lead to.
type Net struct {
	t *testing.T

	mu      sync.Mutex
	names   map[string][]netip.Addr
	servers map[netip.Addr]*listener
	dialled []string
}

// New returns a network with no hosts, which ends with the test.
func New(t *testing.T) *Net {
	return &Net{t: t, names: map[string][]netip.Addr{}, servers: map[netip.Addr]*listener{}}
}

// Network is the way into n.
func (n *Net) Network() remote.Network {
	return remote.Network{Resolve: n.resolve, Dial: n.dial}
}

// Serve answers on every port of an address, and points a name at it.
func (n *Net) Serve(name, address string, handler http.Handler) {
	n.Point(name, address)
	l := &listener{conns: make(chan net.Conn), closed: make(chan struct{})}
	server := &http.Server{Handler: handler}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(l) }) // It ends only by Close.
	n.t.Cleanup(func() {
		server.Close()
		serving.Wait()
	})
	n.mu.Lock()
	defer n.mu.Unlock()
	n.servers[netip.MustParseAddr(address)] = l
}

// Point sets what a name resolves to.
func (n *Net) Point(name string, addresses ...string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.names[name] = nil
	for _, address := range addresses {
		n.names[name] = append(n.names[name], netip.MustParseAddr(address))
	}
}

// Dialled returns what was dialled, in order: an address, or a name that has none.
func (n *Net) Dialled() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.dialled)
}

func (n *Net) resolve(_ context.Context, _, host string) ([]netip.Addr, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr}, nil
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.names[host]) == 0 {
		return nil, &net.DNSError{Err: "no such host", Name: host, IsNotFound: true}
	}
	return n.names[host], nil
}

func (n *Net) dial(ctx context.Context, _, address string) (net.Conn, error) {
	host, _, _ := net.SplitHostPort(address)
	addrs, err := n.resolve(ctx, "ip", host)
	var l *listener
	n.mu.Lock()
	if err == nil {
		host, l = addrs[0].String(), n.servers[addrs[0]]
	}
	n.dialled = append(n.dialled, host)
	n.mu.Unlock()
	if err != nil {
		return nil, err
	}
	if l != nil {
		near, far := net.Pipe()
		select {
		case l.conns <- far:
			return conn{near, addrs[0]}, nil
		case <-l.closed:
		}
	}
	return nil, fmt.Errorf("dial %s: connection refused", address)
}

type conn struct {
	net.Conn
	peer netip.Addr
}

func (c conn) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.peer, 80)) }

type listener struct {
	conns  chan net.Conn
	closed chan struct{}
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error {
	close(l.closed)
	return nil
}

func (l *listener) Addr() net.Addr { return &net.TCPAddr{} }
