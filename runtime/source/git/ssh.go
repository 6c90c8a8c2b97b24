package git

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/skeema/knownhosts"
	"golang.org/x/crypto/ssh"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// sshConnector trusts the Secret alone: no agent, and no file of the user's. scratch is a folder to write in.
func sshConnector(network remote.Network, where location, keys secretKeys, scratch string) (connector, error) {
	signer, err := parseIdentity(keys)
	if err != nil {
		return nil, err
	}
	hosts, err := parseKnownHosts(keys["known_hosts"], scratch)
	if err != nil {
		return nil, err
	}
	address := net.JoinHostPort(where.Hostname(), cmp.Or(where.Port(), "22"))
	config := &ssh.ClientConfig{
		User: cmp.Or(where.User.Username(), keys.get("username"), "git"),
		Auth: []ssh.AuthMethod{ssh.PublicKeys(signer)},
		// Otherwise the server may choose, of its several keys, one that known_hosts lacks.
		HostKeyAlgorithms: hosts.HostKeyAlgorithms(address),
		HostKeyCallback:   hosts.HostKeyCallback(),
	}
	if len(config.HostKeyAlgorithms) == 0 {
		return nil, fmt.Errorf("the Secret's known_hosts has no key for %s; add what ssh-keyscan prints for it", knownhosts.Normalize(address))
	}
	path := where.Path
	if strings.HasPrefix(path, "/~") {
		path = path[1:]
	} else if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	command := "git-upload-pack '" + strings.ReplaceAll(path, "'", `'\''`) + "'"

	return func(ctx context.Context) (link, error) {
		conn, err := network.Dial(ctx, "tcp", address)
		if err != nil {
			return nil, err
		}
		l := &sshLink{conn: &watchedConn{Conn: conn}, unwatch: context.AfterFunc(ctx, func() { conn.Close() })}
		if err := l.start(address, config, command); err != nil {
			l.Close()
			return nil, l.conn.explain(explainHandshake(err))
		}
		return l, nil
	}, nil
}

func parseIdentity(keys secretKeys) (ssh.Signer, error) {
	pem := []byte(cmp.Or(keys.get("identity"), keys.get("ssh-privatekey")))
	if len(pem) == 0 {
		return nil, errors.New("the Secret has no key identity or ssh-privatekey, which an SSH url needs; add the private key")
	}
	signer, err := ssh.ParsePrivateKey(pem)
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); locked {
		if signer, err = ssh.ParsePrivateKeyWithPassphrase(pem, []byte(keys.get("password"))); err != nil {
			return nil, errors.New("the Secret's identity is locked; put its passphrase in the key password")
		}
	} else if err != nil {
		return nil, errors.New("the Secret's identity is not a private key; give the file that begins with -----BEGIN, not the .pub")
	}
	return signer, nil
}

// parseKnownHosts goes through a file, since the library reads nothing else.
func parseKnownHosts(text []byte, scratch string) (*knownhosts.HostKeyDB, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, errors.New("the Secret has no key known_hosts, which an SSH url needs; add what ssh-keyscan prints for the host")
	}
	file, err := os.CreateTemp(scratch, scratchPrefix)
	if err != nil {
		return nil, err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(text)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	hosts, err := knownhosts.NewDB(file.Name())
	if err != nil {
		// The parser's error is left out, since it quotes what may be a misplaced private key.
		return nil, errors.New("the Secret's known_hosts cannot be parsed; give it what ssh-keyscan prints for the host")
	}
	return hosts, nil
}

func explainHandshake(err error) error {
	_, noCommonKey := errors.AsType[*ssh.AlgorithmNegotiationError](err)
	switch {
	case noCommonKey || strings.Contains(err.Error(), "knownhosts: "):
		return remote.Final(fmt.Errorf("the server's key is not the one in the Secret's known_hosts (%w); if it has rightly changed, replace it there", err))
	case strings.Contains(err.Error(), "unable to authenticate"):
		return remote.Final(errors.New("the server refused the Secret's identity; check the user in url, and add the public key to the repository"))
	}
	return err
}

// sshLink is git-upload-pack, run on the server.
type sshLink struct {
	io.Reader
	conn    *watchedConn
	unwatch func() bool
	client  *ssh.Client
	session *ssh.Session
	stdin   io.WriteCloser
	// stderr may be read once the session has been waited for.
	stderr headWriter
	sent   bool
}

func (l *sshLink) start(address string, config *ssh.ClientConfig, command string) error {
	conn, channels, requests, err := ssh.NewClientConn(l.conn, address, config)
	if err != nil {
		return err
	}
	l.client = ssh.NewClient(conn, channels, requests)
	if l.session, err = l.client.NewSession(); err != nil {
		return err
	}
	l.session.Stderr = &l.stderr
	if l.stdin, err = l.session.StdinPipe(); err != nil {
		return err
	}
	if l.Reader, err = l.session.StdoutPipe(); err != nil {
		return err
	}
	return l.session.Start(command)
}

func (l *sshLink) send(request []byte) error {
	l.sent = true
	_, err := l.stdin.Write(request)
	// A server that refuses the first line hangs up on the rest, and its answer says why.
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// explain adds the server's own words, which are all that tells a missing repository from an outage.
func (l *sshLink) explain(err error) error {
	l.stdin.Close()
	timeout := time.AfterFunc(5*time.Second, func() { l.conn.Close() })
	defer timeout.Stop()
	_, exited := errors.AsType[*ssh.ExitError](l.session.Wait())
	said := strings.Join(strings.Fields(string(l.stderr)), " ")
	switch {
	case strings.Contains(said, "not our ref"):
		return errRefused
	case exited && said != "" && !l.sent:
		return remote.Final(fmt.Errorf("the server said %q; check url, and that the identity may read the repository", said))
	}
	return l.conn.explain(err)
}

func (l *sshLink) Close() error {
	l.unwatch()
	if l.stdin != nil && !l.sent {
		_ = l.send([]byte("0000")) // Wanting nothing, so that the server does not log a failure.
	}
	l.conn.Close()
	if l.client != nil {
		_ = l.client.Wait() // It reports the closing.
	}
	return nil
}

// watchedConn fails once nothing has passed for the length of remote.Patience.
type watchedConn struct {
	net.Conn
	stalled atomic.Bool
}

func (c *watchedConn) Read(p []byte) (int, error)  { return c.watch(c.Conn.Read, p) }
func (c *watchedConn) Write(p []byte) (int, error) { return c.watch(c.Conn.Write, p) }

func (c *watchedConn) watch(transfer func([]byte) (int, error), p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(remote.Patience)) // It fails only if the transfer will.
	n, err := transfer(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.stalled.Store(true)
	}
	return n, err
}

// explain names a stall, which the layers above see as the end of the stream.
func (c *watchedConn) explain(err error) error {
	if c.stalled.Load() {
		return remote.ErrStalled
	}
	return err
}
