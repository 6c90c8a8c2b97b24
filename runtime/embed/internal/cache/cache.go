// Package cache keeps downloads in folders that are whole or absent, whatever
// crashes and however many processes want them at once.
package cache

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// Everything is readable by all, whatever the umask, because an image is built
// by one user and run by another.
const (
	dirMode  = 0o755
	fileMode = 0o644
)

const lockPoll = 100 * time.Millisecond

// Ensure returns the path of the named folder in the user's cache. If it is not
// there yet, fill is given an empty folder, which takes that path only once fill
// succeeds. A folder that exists costs no lock and no write.
func Ensure(ctx context.Context, name string, fill func(dir string) error) (string, error) {
	root, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("no cache folder to download into: %w", err)
	}
	dir := filepath.Join(root, "sluice", name)
	if IsDir(dir) {
		return dir, nil
	}
	parent, base := filepath.Split(dir)
	if err := os.MkdirAll(parent, dirMode); err != nil {
		return "", fmt.Errorf("the cache folder must be writable to download into it: %w", err)
	}
	lock := flock.New(filepath.Join(parent, "."+base+".lock"))
	if _, err := lock.TryLockContext(ctx, lockPoll); err != nil {
		return "", fmt.Errorf("locking %s: %w", dir, err)
	}
	if !IsDir(dir) { // else whoever held the lock has filled it
		err = build(dir, filepath.Join(parent, "."+base+".partial"), fill)
	}
	return dir, errors.Join(err, lock.Unlock())
}

// build runs under the lock, so a partial folder that it finds is a dead process's.
func build(dir, partial string, fill func(string) error) (err error) {
	if err := os.RemoveAll(partial); err != nil {
		return err
	}
	if err := os.Mkdir(partial, dirMode); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(partial)) }()
	if err := fill(partial); err != nil {
		return err
	}
	return os.Rename(partial, dir)
}

// IsDir reports whether path is a folder, or a link to one.
func IsDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// WriteFile stores all of r at path, making the folders above it. The content
// is on disk before it takes that name, and a process that has the old file
// mapped keeps it.
func WriteFile(path string, r io.Reader) error {
	if err := makeDirs(filepath.Dir(path)); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".partial-*")
	if err != nil {
		return err
	}
	_, err = io.Copy(f, r)
	if err = errors.Join(err, f.Chmod(fileMode), f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}

// Copy copies every file under the folder from to the same place under to.
func Copy(ctx context.Context, to, from string) error {
	return fs.WalkDir(os.DirFS(from), ".", func(name string, entry fs.DirEntry, err error) error {
		if err = errors.Join(err, ctx.Err()); err != nil || entry.IsDir() {
			return err
		}
		f, err := os.Open(filepath.Join(from, name))
		if err != nil {
			return err
		}
		return errors.Join(WriteFile(filepath.Join(to, name), f), f.Close())
	})
}

// makeDirs is os.MkdirAll without the umask. It leaves existing folders alone.
func makeDirs(dir string) error {
	if IsDir(dir) {
		return nil
	}
	if parent := filepath.Dir(dir); parent != dir {
		if err := makeDirs(parent); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(dir, dirMode); err != nil {
		return err
	}
	return os.Chmod(dir, dirMode)
}
