package git

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/go-git/go-billy/v5"
	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/filemode"
	"github.com/go-git/go-git/v5/plumbing/object"
	"github.com/go-git/go-git/v5/storage/filesystem"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// ErrLFSPointer says that the repository holds only a pointer to a file.
var ErrLFSPointer = fmt.Errorf("%w: in Git LFS, which Sluice does not fetch", source.ErrNoContent)

var errUnreadable = errors.New("its object cannot be read")

const (
	// streamedSize is the size above which an object is not read into memory.
	streamedSize = 8 << 20
	// maxPointerSize is the limit that Git LFS sets on its pointers.
	maxPointerSize = 1024
	// maxTreeCost bounds the memory of a commit's paths, each of which costs its length and
	// entryCost. A few small trees that repeat each other can spell billions of paths.
	maxTreeCost = 256 << 20
	entryCost   = 64
)

// snapshot is the files of one commit.
type snapshot struct {
	// dir is the git folder that holds the objects.
	dir     string
	objects *filesystem.Storage
	// tip is what the ref named: the commit, or a tag of it.
	tip, commit plumbing.Hash
	// files holds each file's blob by id. It does not change, so it is read without a lock.
	files map[string]plumbing.Hash
	// needed holds every object of the commit, until the origin has dropped the others.
	needed map[plumbing.Hash]bool
	// suspect says that an object could not be read.
	suspect bool
}

func openObjects(dir billy.Filesystem) *filesystem.Storage {
	return filesystem.NewStorageWithOptions(dir, cache.NewObjectLRU(16*cache.MiByte),
		filesystem.Options{LargeObjectThreshold: streamedSize, AlternatesFS: osfs.New("/")})
}

// readSnapshot walks the tree of a commit, or of a tag's commit.
func readSnapshot(ctx context.Context, objects *filesystem.Storage, tip plumbing.Hash) (*snapshot, error) {
	s := &snapshot{objects: objects, tip: tip, commit: tip, files: map[string]plumbing.Hash{}, needed: map[plumbing.Hash]bool{}}
	for {
		s.needed[s.commit] = true
		found, err := object.GetObject(objects, s.commit)
		if err != nil {
			return nil, fmt.Errorf("reading the object %s: %w", s.commit, err)
		}
		switch found := found.(type) {
		case *object.Tag:
			s.commit = found.Target
		case *object.Commit:
			return s, s.walk(ctx, found.TreeHash)
		default:
			return nil, remote.Final(fmt.Errorf("ref names a %s; give a branch, a tag of a commit, or a commit", found.Type()))
		}
	}
}

// walk has its own stack, since a tree can be deeper than a goroutine's.
func (s *snapshot) walk(ctx context.Context, root plumbing.Hash) error {
	type folder struct {
		prefix  string
		hash    plumbing.Hash
		entries []object.TreeEntry
	}
	trees, cost := map[plumbing.Hash][]object.TreeEntry{}, 0
	for stack := []folder{{hash: root}}; len(stack) > 0 && ctx.Err() == nil; {
		next := stack[len(stack)-1]
		if stack, next.entries = stack[:len(stack)-1], trees[next.hash]; next.entries == nil {
			tree, err := object.GetTree(s.objects, next.hash)
			if err != nil {
				return fmt.Errorf("reading the folder %q: %w", next.prefix, err)
			}
			next.entries, trees[next.hash], s.needed[next.hash] = tree.Entries, tree.Entries, true
		}
		for _, entry := range next.entries {
			path := next.prefix + entry.Name
			if cost += len(path) + entryCost; cost > maxTreeCost {
				return remote.Final(fmt.Errorf("the paths of its files take over %d MiB, which is the limit", maxTreeCost>>20))
			}
			switch entry.Mode {
			case filemode.Dir:
				stack = append(stack, folder{prefix: path + "/", hash: entry.Hash})
			case filemode.Symlink:
				s.needed[entry.Hash] = true // The server may send a change against it.
			case filemode.Regular, filemode.Executable, filemode.Deprecated:
				s.needed[entry.Hash], s.files[remote.ID(path)] = true, entry.Hash
			}
		}
	}
	return context.Cause(ctx)
}

// open returns a document that stays readable when its object is deleted.
func (s *snapshot) open(id string) (*source.Document, error) {
	hash, ok := s.files[id]
	if !ok {
		return nil, source.ErrGone
	}
	doc, head, err := s.readBlob(hash)
	if err != nil {
		s.suspect = true
		return nil, fmt.Errorf("%w: %w; if the repository is a partial clone, give a whole one", errUnreadable, err)
	}
	if doc.Size < maxPointerSize && bytes.HasPrefix(head, []byte("version https://git-lfs.github.com/spec/")) &&
		bytes.Contains(head, []byte("\noid sha256:")) {
		doc.Close()
		return nil, ErrLFSPointer
	}
	doc.ID = id
	return doc, nil
}

func (s *snapshot) readBlob(hash plumbing.Hash) (doc *source.Document, head []byte, err error) {
	blob, err := s.objects.EncodedObject(plumbing.BlobObject, hash)
	if err != nil {
		return nil, nil, err
	}
	content, err := blob.Reader()
	if err != nil {
		return nil, nil, err
	}
	head = make([]byte, min(blob.Size(), maxPointerSize))
	if _, err := io.ReadFull(content, head); err != nil {
		content.Close()
		return nil, nil, err
	}
	return &source.Document{
		Item:       source.Item{Version: hash.String(), Size: blob.Size()},
		ReadCloser: remote.ReadCloser{Reader: io.MultiReader(bytes.NewReader(head), content), Closer: content},
	}, head, nil
}
