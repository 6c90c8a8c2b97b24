// Package remote holds what the sources that reach over a network share: time-outs, retries, the
// rules for redirects, and errors that are free of secrets.
package remote

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"
)

// Network is the way to other machines.
type Network struct {
	Resolve func(ctx context.Context, network, host string) ([]netip.Addr, error)
	Dial    func(ctx context.Context, network, address string) (net.Conn, error)
	// Proxy is as in http.Transport, and may be nil.
	Proxy func(*http.Request) (*url.URL, error)
}

// System is this machine's network, with the proxy that the environment names.
func System() Network {
	return Network{
		Resolve: net.DefaultResolver.LookupNetIP,
		Dial:    (&net.Dialer{Timeout: 15 * time.Second}).DialContext,
		Proxy:   http.ProxyFromEnvironment,
	}
}

// ErrPrivate refuses a step from a public address to a private one.
var ErrPrivate = errors.New("a public address leads to a private one, which is refused; if that is meant, name the private URL in the spec")

// dialPublic dials the very addresses that it has checked, so that a name cannot change in between.
func (n Network) dialPublic(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	addrs, err := n.Resolve(ctx, "ip", host)
	if err != nil {
		return nil, err
	}
	err = ErrPrivate
	for _, addr := range addrs {
		if !isPublic(addr) {
			continue
		}
		var conn net.Conn
		if conn, err = n.Dial(ctx, network, net.JoinHostPort(addr.Unmap().String(), port)); err == nil {
			return conn, nil
		}
	}
	return nil, err
}

var (
	nat64 = netip.MustParsePrefix("64:ff9b::/96")
	// unrouted is what netip takes for global, though the internet does not reach it.
	unrouted = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),
		netip.MustParsePrefix("100.64.0.0/10"),    // Carrier-grade NAT, and many clusters' pods.
		netip.MustParsePrefix("168.63.129.16/32"), // Azure's host agent.
		netip.MustParsePrefix("192.0.0.0/24"),
		netip.MustParsePrefix("198.18.0.0/15"),
		netip.MustParsePrefix("240.0.0.0/4"),
		netip.MustParsePrefix("::/96"),
		netip.MustParsePrefix("64:ff9b:1::/48"),
		netip.MustParsePrefix("2002::/16"), // 6to4, which can wrap any IPv4 address.
		netip.MustParsePrefix("fec0::/10"),
	}
)

func isPublic(addr netip.Addr) bool {
	if addr = addr.Unmap().WithZone(""); nat64.Contains(addr) {
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	return addr.IsGlobalUnicast() && !addr.IsPrivate() &&
		!slices.ContainsFunc(unrouted, func(prefix netip.Prefix) bool { return prefix.Contains(addr) })
}
