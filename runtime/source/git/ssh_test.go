package git_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/pem"
	"errors"
	"io"
	"maps"
	"net"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/git"
	"github.com/sluice-operator/sluice/runtime/source/git/gittest"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

type keyPair struct {
	ssh.Signer
	private ed25519.PrivateKey
	pem     string
}

func newKey(t *testing.T) keyPair {
	_, private, err := ed25519.GenerateKey(rand.Reader)
	must(t, err)
	signer, err := ssh.NewSignerFromKey(private)
	must(t, err)
	block, err := ssh.MarshalPrivateKey(private, "")
	must(t, err)
	return keyPair{signer, private, string(pem.EncodeToMemory(block))}
}

type sshServer struct {
	url, address string
	user         keyPair
	// keys are those of a Secret that is let in.
	keys map[string]string
}

// serveSSH runs git upload-pack for one user. Of its two host keys, known_hosts has the one that a
// client would not choose by itself.
func serveSSH(t *testing.T, repo *gittest.Repo) sshServer {
	user, host := newKey(t), newKey(t)
	config := &ssh.ServerConfig{PublicKeyCallback: func(conn ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
		if conn.User() != "git" || !bytes.Equal(key.Marshal(), user.PublicKey().Marshal()) {
			return nil, errors.New("unknown")
		}
		return nil, nil
	}}
	preferred, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	signer, err := ssh.NewSignerFromKey(preferred)
	must(t, err)
	config.AddHostKey(signer)
	config.AddHostKey(host)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serving.Go(func() { uploadPack(conn, config, repo) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		serving.Wait()
	})
	address := listener.Addr().String()
	return sshServer{"ssh://git@" + address + "/it's.git", address, user, files{
		"identity": user.pem, "known_hosts": knownhosts.Line([]string{address}, host.PublicKey()),
	}}
}

func uploadPack(conn net.Conn, config *ssh.ServerConfig, repo *gittest.Repo) {
	defer conn.Close()
	server, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	for offered := range channels {
		channel, requests, err := offered.Accept()
		request := <-requests
		if err != nil || request == nil || request.Reply(true, nil) != nil {
			return
		}
		dir := repo.Dir
		if string(request.Payload[4:]) != `git-upload-pack '/it'\''s.git'` {
			dir += "/another"
		}
		cmd := exec.Command("git", "upload-pack", dir)
		cmd.Env, cmd.Stdout, cmd.Stderr = gittest.Env, channel, channel.Stderr()
		stdin, _ := cmd.StdinPipe()
		go func() {
			_, _ = io.Copy(stdin, channel)
			stdin.Close()
		}()
		_ = cmd.Run()
		_, _ = channel.SendRequest("exit-status", false, ssh.Marshal(struct{ Code uint32 }{uint32(cmd.ProcessState.ExitCode())}))
		channel.Close()
	}
	_ = server.Wait()
}

func TestTheSecretOverSSH(t *testing.T) {
	server, stranger := serveSSH(t, oneFile(t)), newKey(t)
	block, err := ssh.MarshalPrivateKeyWithPassphrase(server.user.private, "", []byte(sourcetest.Hidden))
	must(t, err)
	locked := string(pem.EncodeToMemory(block))
	_, hostKey, _ := strings.Cut(server.keys["known_hosts"], " ")

	for name, c := range map[string]struct {
		keys files
		want string
	}{
		"Kubernetes' name for a key": {files{"identity": "", "ssh-privatekey": server.user.pem}, ""},
		"a passphrase":               {files{"identity": locked, "password": sourcetest.Hidden + "\n"}, ""},
		"a hashed host":              {files{"known_hosts": knownhosts.HashHostname(knownhosts.Normalize(server.address)) + " " + hostKey}, ""},
		"no passphrase":              {files{"identity": locked}, "locked"},
		"no identity":                {files{"identity": ""}, "no key identity"},
		"not a key":                  {files{"identity": sourcetest.Hidden}, "not a private key"},
		"a stranger":                 {files{"identity": stranger.pem}, "refused the Secret's identity"},
		"no known_hosts":             {files{"known_hosts": ""}, "no key known_hosts"},
		"a broken known_hosts":       {files{"known_hosts": "@" + sourcetest.Hidden}, "cannot be parsed"},
		"another host":               {files{"known_hosts": "other.test " + hostKey}, "no key for [127.0.0.1]:"},
		"a changed host key":         {files{"known_hosts": knownhosts.Line([]string{server.address}, stranger.PublicKey())}, "not the one in"},
	} {
		t.Run(name, func(t *testing.T) {
			keys := maps.Clone(server.keys)
			maps.Copy(keys, c.keys)
			if src := open(t, git.Options{URL: server.url, Secret: secret(keys)}); c.want == "" {
				holds(t, src, files{"a": "text"})
			} else {
				sourcetest.Says(t, sourcetest.ListError(t, src), c.want)
			}
		})
	}
	missing := open(t, git.Options{URL: "ssh://" + server.address + "/missing.git", Secret: secret(server.keys)})
	sourcetest.Says(t, sourcetest.ListError(t, missing), "does not appear to be a git repository", "check url")
}

func TestAnSSHServerThatIsSilentTimesOut(t *testing.T) {
	key := newKey(t)
	synctest.Test(t, func(t *testing.T) {
		var dialled string
		silent := remote.Network{Dial: func(_ context.Context, _, address string) (net.Conn, error) {
			near, _ := net.Pipe()
			dialled = address
			return near, nil
		}}
		src, err := git.NewOn(silent, git.Options{URL: "git@git.test:docs.git", Dir: t.TempDir(), MaxAttempts: 1, Secret: secret(files{
			"identity": key.pem, "known_hosts": knownhosts.Line([]string{"git.test"}, key.PublicKey()),
		})})
		must(t, err)
		defer src.Close()
		start := time.Now()
		if sourcetest.Says(t, sourcetest.ListError(t, src), "stalled"); time.Since(start) != time.Minute || dialled != "git.test:22" {
			t.Errorf("it waited %v for %s", time.Since(start), dialled)
		}

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start = time.Now()
		if err := src.List(ctx, func(source.Item) error { return nil }); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("a second's wait took %v: %v", time.Since(start), err)
		}
	})
}
