package git

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/gofrs/flock"
)

// The names in a store's folder. It touches no others.
const (
	lockFile      = "lock"
	stateFile     = "state.json"
	objectsPrefix = "commit-"
	scratchPrefix = "scratch-"
)

// store keeps the objects of one commit on disk: the pack of the first fetch, and loose objects for
// what has changed since. Those that the latest commit does not need are deleted, so the folder
// is never much larger than the first commit and the latest together.
type store struct {
	wanted, repository string
	// dir is the folder in use, once it is claimed: wanted, or a temporary one if lock is nil.
	dir  string
	lock *flock.Flock
}

// state is written last, and says what a whole folder holds.
type state struct {
	Repository, Objects, Tip, Seal string
}

// claim is called before each fetch, since a cleaner of caches may have removed the folder.
func (s *store) claim() (err error) {
	if s.dir != "" {
		return os.MkdirAll(s.dir, 0o700)
	}
	if s.wanted != "" {
		lock, locked := flock.New(filepath.Join(s.wanted, lockFile)), false
		if err = os.MkdirAll(s.wanted, 0o700); err == nil {
			locked, err = lock.TryLock()
		}
		if err != nil {
			return fmt.Errorf("preparing the folder for its objects: %w; make it writable", err)
		} else if locked {
			s.dir, s.lock = s.wanted, lock
			s.removeExcept(s.state().Objects) // What a kill left, even if no fetch ever succeeds again.
			return nil
		}
	}
	if s.dir, err = os.MkdirTemp("", "sluice-git-"); err != nil {
		return fmt.Errorf("making a folder for its objects: %w; set TMPDIR to a writable one", err)
	}
	return nil
}

func (s *store) release() error {
	dir, lock := s.dir, s.lock
	if s.dir, s.lock = "", nil; lock != nil {
		return lock.Unlock()
	}
	return os.RemoveAll(dir)
}

// state is empty if there is none to read.
func (s *store) state() (saved state) {
	text, err := os.ReadFile(filepath.Join(s.dir, stateFile))
	if err != nil || json.Unmarshal(text, &saved) != nil || !filepath.IsLocal(saved.Objects) {
		return state{}
	}
	return saved
}

// load returns the commit that was kept, or nil unless every byte is as it was left.
func (s *store) load(ctx context.Context) *snapshot {
	saved := s.state()
	if saved.Repository != s.repository {
		return nil
	}
	dir := filepath.Join(s.dir, saved.Objects)
	if sum, err := seal(dir); err != nil || sum != saved.Seal {
		return nil
	}
	kept, _ := readStored(ctx, dir, plumbing.NewHash(saved.Tip))
	return kept
}

// readStored reads a commit, and checks that none of its files is missing.
func readStored(ctx context.Context, dir string, tip plumbing.Hash) (*snapshot, error) {
	s, err := readSnapshot(ctx, openObjects(osfs.New(dir)), tip)
	if err != nil {
		return nil, err
	}
	for hash := range s.needed {
		if err := s.objects.HasEncodedObject(hash); err != nil {
			return nil, fmt.Errorf("reading the object %s: %w", hash, err)
		}
	}
	s.dir = dir
	return s, nil
}

// keepOnly deletes what a snapshot does not need, and records the rest as whole.
func (s *store) keepOnly(current *snapshot) error {
	s.removeExcept(filepath.Base(current.dir))
	loose, _ := fs.Glob(os.DirFS(current.dir), "objects/??/*") // The pattern is valid.
	for _, name := range loose {
		if hash := plumbing.NewHash(strings.ReplaceAll(name[len("objects/"):], "/", "")); !current.needed[hash] {
			file := filepath.Join(current.dir, name)
			_, _ = os.Remove(file), os.Remove(filepath.Dir(file)) // The folder goes only if it is empty.
		}
	}
	current.needed = nil

	sum, err := seal(current.dir)
	if err == nil {
		text, _ := json.Marshal(state{s.repository, filepath.Base(current.dir), current.tip.String(), sum}) // Strings always encode.
		// A torn write is read as no state at all, so it needs no renaming.
		err = os.WriteFile(filepath.Join(s.dir, stateFile), text, 0o600)
	}
	if err != nil {
		return fmt.Errorf("recording the commit: %w", err)
	}
	return nil
}

// removeExcept leaves what it cannot remove for the next time.
func (s *store) removeExcept(keep string) {
	entries, _ := os.ReadDir(s.dir)
	for _, entry := range entries {
		if name := entry.Name(); name != keep && (strings.HasPrefix(name, objectsPrefix) || strings.HasPrefix(name, scratchPrefix)) {
			_ = os.RemoveAll(filepath.Join(s.dir, name))
		}
	}
}

// seal sums the names and contents of a folder's files. It stands in for syncing each of them,
// and is far quicker than unpacking every object to check it.
func seal(dir string) (string, error) {
	sum, buffer := sha256.New(), make([]byte, 256<<10)
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		check := crc32.NewIEEE()
		size, err := io.CopyBuffer(check, struct{ io.Reader }{file}, buffer) // A File would bring its own buffer.
		fmt.Fprintln(sum, path[len(dir):], size, check.Sum32())
		return errors.Join(err, file.Close())
	})
	return fmt.Sprintf("%x", sum.Sum(nil)), err
}
