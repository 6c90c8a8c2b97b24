package git

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-git/go-billy/v5"
	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/storer"
	"github.com/go-git/go-git/v5/storage/filesystem/dotgit"
)

// local is a repository on this machine, which is read in place and never written.
type local struct {
	dir string
	ref ref
}

func (l local) latest(ctx context.Context, held *snapshot) (*snapshot, error) {
	dir, err := l.gitDir()
	if err != nil {
		return nil, err
	}
	objects := openObjects(dir)
	if config, err := objects.Config(); err == nil {
		extensions := config.Raw.Section("extensions")
		if extensions.Option("objectformat") == "sha256" {
			return nil, errSHA256
		} else if extensions.Option("refstorage") == "reftable" {
			return nil, errors.New("its refs are in a reftable, which Sluice cannot read in place; give the URL of its server")
		}
	}
	tip, err := l.ref.resolve(func(name string) (plumbing.Hash, bool) {
		found, err := storer.ResolveReference(objects, plumbing.ReferenceName(name))
		if err != nil {
			return plumbing.ZeroHash, false
		}
		return found.Hash(), true
	})
	if err != nil {
		return nil, err
	}
	if held != nil && held.tip == tip {
		return held, nil
	}
	if _, err := objects.EncodedObject(plumbing.AnyObject, tip); l.ref.isCommit() && errors.Is(err, plumbing.ErrObjectNotFound) {
		return nil, l.ref.missing()
	}
	return readSnapshot(ctx, objects, tip)
}

// gitDir finds the objects and refs of a bare repository, a working copy, or a linked worktree.
func (l local) gitDir() (billy.Filesystem, error) {
	dir := filepath.Join(l.dir, ".git")
	if linked, ok := follow(dir, "gitdir: "); ok {
		dir = linked
	} else if _, err := os.Stat(dir); err != nil {
		dir = l.dir
	}
	if _, err := os.Stat(filepath.Join(dir, "HEAD")); err != nil {
		return nil, fmt.Errorf("it is not a repository: %w; give the folder that holds .git", err)
	}
	if common, ok := follow(filepath.Join(dir, "commondir"), ""); ok {
		return dotgit.NewRepositoryFilesystem(osfs.New(dir), osfs.New(common)), nil
	}
	return osfs.New(dir), nil
}

// follow reads a file that holds the path of a folder.
func follow(file, label string) (dir string, ok bool) {
	text, err := os.ReadFile(file)
	if dir, ok = strings.CutPrefix(strings.TrimSpace(string(text)), label); !filepath.IsAbs(dir) {
		dir = filepath.Join(filepath.Dir(file), dir)
	}
	return dir, ok && err == nil
}

func (local) keepOnly(s *snapshot) error {
	s.needed = nil
	return nil
}

func (local) close() error { return nil }
