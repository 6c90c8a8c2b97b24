package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Files is a folder and all below it.
//
// A link to a file inside the folder is followed. A link that leads out of it, or to a folder, is
// not, so nothing outside can be read and no loop can be entered.
type Files struct {
	// Dir is the folder, or the volume that holds it.
	Dir string
	// Path, if set, is the folder's place inside Dir. No link on it may lead out of Dir.
	Path string
	// Filter chooses among the files.
	Filter Filter
	// Skip is a folder to leave out wherever it appears: the one that holds the index.
	Skip string
}

// List implements Source.
func (f Files) List(ctx context.Context, visit func(Item) error) error {
	root, err := f.root()
	if err != nil {
		return err
	}
	defer root.Close()
	w := walk{root: root, filter: f.Filter, visit: visit}
	w.skip, _ = os.Stat(f.Skip) // A folder that is not there needs no skipping.
	return w.folder(ctx, root, ".")
}

// Open implements Source.
func (f Files) Open(_ context.Context, id string) (*Document, error) {
	root, err := f.root()
	if err != nil {
		return nil, err
	}
	defer root.Close()
	// Without O_NONBLOCK, a file that has become a named pipe would block for ever.
	file, err := root.OpenFile(unescapeName(root, id), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, ErrGone
	} else if err != nil {
		return nil, fmt.Errorf("opening the file: %w", cause(err))
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = ErrGone
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return &Document{Item: describe(id, info), ReadCloser: file}, nil
}

// root opens the folder anew each time, since tools such as git-sync replace it behind a link.
func (f Files) root() (*os.Root, error) {
	root, err := os.OpenRoot(f.Dir)
	if err == nil && f.Path != "" {
		volume := root
		defer volume.Close()
		root, err = volume.OpenRoot(f.Path)
	}
	if err != nil {
		return nil, fmt.Errorf("opening the folder %s: %w", filepath.Join(f.Dir, f.Path), cause(err))
	}
	return root, nil
}

type walk struct {
	root   *os.Root
	skip   fs.FileInfo
	filter Filter
	visit  func(Item) error
}

// folder visits all below dir, whose path from the root is name.
func (w walk) folder(ctx context.Context, dir *os.Root, name string) error {
	entries, err := readDir(dir)
	if err != nil {
		return unreadable(name, err)
	}
	for _, entry := range entries {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if entry.IsDir() {
			err = w.subfolder(ctx, dir, entry, path.Join(name, entry.Name()))
		} else {
			err = w.file(entry, path.Join(name, entry.Name()))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w walk) subfolder(ctx context.Context, parent *os.Root, info fs.FileInfo, name string) error {
	// Most block volumes have a lost+found at their root, which only root can read.
	if name == "lost+found" || os.SameFile(info, w.skip) || !w.filter.enters(escapeName(name)) {
		return nil
	}
	dir, err := parent.OpenRoot(info.Name())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return unreadable(name, err)
	}
	defer dir.Close()
	return w.folder(ctx, dir, name)
}

func (w walk) file(info fs.FileInfo, name string) error {
	id := escapeName(name)
	if !w.filter.keepsFile(id) {
		return nil
	}
	if info.Mode()&fs.ModeSymlink != 0 {
		if target, err := w.root.Stat(name); err == nil {
			info = target
		}
	}
	if !info.Mode().IsRegular() {
		return nil
	}
	return w.visit(describe(id, info))
}

func readDir(dir *os.Root) ([]fs.FileInfo, error) {
	file, err := dir.Open(".")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	entries, err := file.Readdir(-1)
	slices.SortFunc(entries, func(a, b fs.FileInfo) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, err
}

func unreadable(name string, err error) error {
	return fmt.Errorf("reading the folder %q: %w; allow it or exclude it", escapeName(name), cause(err))
}

// cause drops the operation and path from a file's error, for messages that already name the file.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// settled reports whether a file's clock has moved on since it last changed. Until then it could
// change again and keep its times. A clock that shows no fractions may have FAT's steps of 2 s; any
// other has steps of at most 10 ms.
func settled(changed time.Time) bool {
	if changed.Nanosecond() == 0 {
		return time.Since(changed) > 2*time.Second
	}
	return time.Since(changed) > 100*time.Millisecond
}

func describe(id string, info fs.FileInfo) Item {
	item := Item{ID: id, Size: info.Size()}
	// Programs can put the modification time back, but not the time of the inode's change.
	if changed, inode, ok := lastChange(info); ok && settled(changed) {
		item.Version = fmt.Sprintf("%x-%x-%x-%x", info.Size(), info.ModTime().UnixNano(), changed.UnixNano(), inode)
	}
	return item
}
