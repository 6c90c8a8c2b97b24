package main

import (
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/sluice-operator/sluice/internal/httpapi"
)

// listen opens the address of --listen, and returns the guard that it needs.
func listen(address string) (net.Listener, httpapi.Guard, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, nil, badInput(fmt.Errorf("--listen: %w; give HOST:PORT, such as 127.0.0.1:8080", err))
	}
	guard := httpapi.LocalOnly
	if token := os.Getenv(httpapi.TokenVariable); strings.TrimSpace(token) != "" {
		guard = httpapi.RequireToken(token)
	} else if !resolved.IP.IsLoopback() {
		return nil, nil, badInput(fmt.Errorf("--listen %s is open to other machines: set %s, or listen on 127.0.0.1:%d", address, httpapi.TokenVariable, resolved.Port))
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, nil, fmt.Errorf("--listen: %w", err)
	}
	return listener, guard, nil
}
