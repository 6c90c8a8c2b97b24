package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// searchDepths are the lengths of history that are searched, in turn, for a commit that the server
// will not hand out by its id. 0 is all of it.
var searchDepths = []int{8, 64, 512, 4096, 0}

// fetcher is a repository on a server, of which a store keeps the latest commit.
type fetcher struct {
	location  location
	ref       ref
	secret    func() (map[string][]byte, error)
	attempts  int
	network   remote.Network
	transport *remote.Transport
	store     *store
}

func newFetcher(network remote.Network, where location, o Options) *fetcher {
	return &fetcher{
		location: where, ref: ref(o.Ref), secret: o.Secret, attempts: o.MaxAttempts, network: network,
		// While a server prepares a pack it sends only a few bytes, to show that it is alive.
		transport: remote.NewTransport(network, 1),
		store:     &store{wanted: o.Dir, repository: where.shown},
	}
}

func (f *fetcher) latest(ctx context.Context, held *snapshot) (latest *snapshot, err error) {
	if err := f.store.claim(); err != nil {
		return nil, err
	}
	var keys secretKeys
	if f.secret != nil {
		if keys, err = f.secret(); err != nil {
			return nil, fmt.Errorf("getting the Secret: %w", err)
		}
	}
	connect, err := f.connector(keys)
	if err != nil {
		return nil, err
	}
	if held == nil {
		held = f.store.load(ctx)
	}
	err = remote.Retry(ctx, f.attempts, func() error {
		latest, err = f.fetch(ctx, connect, held)
		if errors.Is(err, errIncomplete) {
			held = nil
			latest, err = f.fetch(ctx, connect, nil)
		}
		return err
	})
	password, _ := f.location.User.Password()
	return latest, remote.Scrub(err, password, keys.get("password"), keys.get("token"))
}

// secretKeys are those of the user's Secret.
type secretKeys map[string][]byte

// get forgives the line end that echo leaves in a value.
func (k secretKeys) get(name string) string { return strings.TrimRight(string(k[name]), "\r\n") }

func (f *fetcher) connector(keys secretKeys) (connector, error) {
	if f.location.Scheme == "ssh" {
		return sshConnector(f.network, f.location, keys, f.store.dir)
	}
	return httpConnector(f.transport, f.location, keys, f.secret != nil)
}

// fetch asks for one commit with no history, and only for what held lacks.
func (f *fetcher) fetch(ctx context.Context, connect connector, held *snapshot) (*snapshot, error) {
	s, err := begin(ctx, connect)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	tip, err := f.ref.resolve(s.lookUp)
	if err != nil {
		return nil, remote.Final(err)
	}
	if held != nil && held.tip == tip {
		return held, nil
	}
	request := packRequest{wants: []plumbing.Hash{tip}, depth: 1}
	download := func(pack io.Writer) error { return s.download(request, pack) }
	var latest *snapshot
	if held != nil && s.sendsChanges() {
		request.have = held.commit
		latest, err = f.store.extend(ctx, held, tip, download)
	} else {
		latest, err = f.store.create(ctx, tip, download)
	}
	switch {
	case !f.ref.isCommit():
		// A refusal means that the branch moved just now, and the next try will find it.
	case s.sendsAnyCommit() && errors.Is(err, errRefused):
		return nil, remote.Final(f.ref.missing())
	case !s.sendsAnyCommit() && mayBeRefusal(err):
		return f.search(ctx, connect, tip)
	}
	return latest, err
}

// mayBeRefusal allows for servers that refuse a commit without saying so in git's own words.
func mayBeRefusal(err error) bool {
	status, answered := errors.AsType[*remote.StatusError](err)
	return errors.Is(err, errRefused) || errors.Is(err, errNoPack) || answered && !status.Passing()
}

// search fetches more and more of the branches' and tags' history, until it holds a commit.
func (f *fetcher) search(ctx context.Context, connect connector, commit plumbing.Hash) (*snapshot, error) {
	for _, depth := range searchDepths {
		s, err := begin(ctx, connect)
		if err != nil {
			return nil, err
		}
		latest, err := f.store.create(ctx, commit, func(pack io.Writer) error {
			return s.download(packRequest{wants: s.tips(), depth: depth}, pack)
		})
		if s.Close(); !errors.Is(err, plumbing.ErrObjectNotFound) {
			return latest, err
		} else if !s.cutHistory {
			break
		}
	}
	return nil, remote.Final(f.ref.missing())
}

func (f *fetcher) keepOnly(s *snapshot) error { return f.store.keepOnly(s) }

func (f *fetcher) close() error {
	f.transport.Close()
	return f.store.release()
}
