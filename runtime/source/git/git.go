// Package git reads the files of one commit of a repository. It needs no git program.
package git

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// Options say which commit to read, and as whom.
type Options struct {
	// URL is https://, http://, ssh://, user@host:path, or file:// with an absolute path.
	URL string
	// Ref is a branch, a tag, a full name under refs/ or a whole commit id. Empty means the default branch.
	Ref string
	// Secret returns the keys of the user's Secret, and is called again for each listing. It may be nil.
	Secret func() (map[string][]byte, error)
	Filter source.Filter
	// MaxAttempts is the number of tries of one fetch. 0 means 5.
	MaxAttempts int
	// Dir is a folder of this source's own, to keep objects in between runs. It may be missing or
	// damaged. If it is empty, or another source holds it, a temporary one serves until Close.
	Dir string
}

// Source is the files of a commit. An id is a path, and a version is a blob's id. Each listing
// fetches, and Open reads from what the last one found.
type Source struct {
	location location
	ref      ref
	filter   source.Filter
	origin   origin

	// turn is held while the origin is in use. It is a channel so that the wait can be canceled.
	turn chan struct{}
	// repaired says that an Open has refreshed since the last listing. Once is enough: an object
	// that is still missing would otherwise cost a refresh for every file. turn guards it.
	repaired bool

	// mu guards current and its objects, which are not safe for concurrent use. It is never held
	// over the network, so that Open does not wait for a fetch. Setting current takes turn too.
	mu      sync.Mutex
	current *snapshot
}

// origin is where commits come from.
type origin interface {
	// latest returns the commit that the ref names now. held, if not nil, is the last one that it
	// returned, which stays readable and is returned again if nothing has changed.
	latest(ctx context.Context, held *snapshot) (*snapshot, error)
	// keepOnly lets go of what only earlier snapshots needed.
	keepOnly(*snapshot) error
	close() error
}

// New checks the options. It reaches neither the repository nor Dir.
func New(o Options) (*Source, error) { return newOn(remote.System(), o) }

func newOn(network remote.Network, o Options) (*Source, error) {
	where, err := parseLocation(o.URL)
	if err != nil {
		return nil, fmt.Errorf("url: %w", err)
	}
	s := &Source{location: where, ref: ref(o.Ref), filter: o.Filter, turn: make(chan struct{}, 1)}
	if err := s.ref.validate(); err != nil {
		return nil, fmt.Errorf("ref: %w", err)
	}
	switch {
	case where.Scheme == "file":
		s.origin = local{dir: where.Path, ref: s.ref}
	case where.Scheme == "ssh" && o.Secret == nil:
		return nil, errors.New("credentialsSecretRef: an SSH url needs a Secret with the keys identity and known_hosts")
	default:
		s.origin = newFetcher(network, where, o)
	}
	return s, nil
}

// List implements source.Source.
func (s *Source) List(ctx context.Context, visit func(source.Item) error) error {
	current, err := s.refresh(ctx, false)
	if err != nil {
		return err
	}
	for _, id := range slices.Sorted(maps.Keys(current.files)) {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if !s.filter.Keeps(id) {
			continue
		}
		if err := visit(source.Item{ID: id, Version: current.files[id].String()}); err != nil {
			return err
		}
	}
	return nil
}

// Open implements source.Source. For a file that is kept in Git LFS it returns ErrLFSPointer.
func (s *Source) Open(ctx context.Context, id string) (*source.Document, error) {
	doc, err := s.open(id)
	// A local repository may have been repacked since the listing, or the folder emptied.
	if errors.Is(err, errUnreadable) {
		if _, err = s.refresh(ctx, true); err == nil {
			doc, err = s.open(id)
		}
	}
	if err != nil {
		return nil, err
	}
	doc.Metadata = s.location.metadata(s.ref, id)
	return doc, nil
}

func (s *Source) open(id string) (*source.Document, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == nil {
		return nil, errUnreadable
	}
	return s.current.open(id)
}

// refresh moves to the latest commit, for a listing or to repair what Open could not read.
func (s *Source) refresh(ctx context.Context, repair bool) (*snapshot, error) {
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	}
	if repair && s.repaired && s.current != nil {
		return s.current, nil
	}
	s.repaired = repair
	s.mu.Lock()
	held := s.current
	if held != nil && held.suspect {
		held = nil
	}
	s.mu.Unlock()

	latest, err := s.origin.latest(ctx, held)
	if err == nil && latest != held {
		s.mu.Lock()
		s.current = latest
		s.mu.Unlock()
		err = s.origin.keepOnly(latest)
	}
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", s.location.shown, err)
	}
	return latest, nil
}

// Close waits for a fetch that is under way, and lets go of the connections and of Dir.
func (s *Source) Close() error {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	return s.origin.close()
}
