package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"
)

// rewatchInterval is how soon a folder that was missing, or has been replaced, is watched again.
const rewatchInterval = time.Second

// Watch implements Watcher. Network file systems tell nothing of other machines' changes; those are
// found by the next scan.
func (f Files) Watch(ctx context.Context, changed func()) error {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return fmt.Errorf("watching the folder: %w", err)
	}
	defer watcher.Close()
	rewatch := time.NewTicker(rewatchInterval)
	defer rewatch.Stop()

	w := &treeWatch{Files: f, watcher: watcher}
	news, err := w.follow()
	for err == nil {
		if news {
			changed()
		}
		select {
		case <-ctx.Done():
			return nil
		case <-rewatch.C:
			news, err = w.follow()
		case <-watcher.Errors: //nolint:errcheck // Events were lost, and any of them may have been a new folder.
			news, err = true, w.add(w.top)
		case event := <-watcher.Events:
			news, err = w.handle(event)
		}
	}
	return fmt.Errorf("watching the folder: %w", err)
}

// treeWatch watches every folder that a listing would enter.
type treeWatch struct {
	Files
	watcher *fsnotify.Watcher
	// top is where the source's folder was last found, with its links resolved.
	top string
}

// follow starts afresh if the source's folder is not the one that is watched.
func (w *treeWatch) follow() (news bool, err error) {
	top, err := filepath.EvalSymlinks(filepath.Join(w.Dir, w.Path))
	watched := w.watcher.WatchList()
	if err != nil || top == w.top && slices.Contains(watched, top) {
		return false, nil //nolint:nilerr // A scan says that the folder is missing.
	}
	for _, dir := range watched {
		_ = w.watcher.Remove(dir) // It may be gone.
	}
	w.top = top
	return true, w.add(top)
}

func (w *treeWatch) handle(event fsnotify.Event) (news bool, err error) {
	if event.Has(fsnotify.Create) {
		return true, w.add(event.Name)
	}
	// A log that grows among the documents is no reason to scan.
	return !event.Has(fsnotify.Write) || w.Filter.Keeps(w.id(event.Name)), nil
}

func (w *treeWatch) id(path string) string {
	relative, _ := filepath.Rel(w.top, path) // It is always below.
	return escapeName(filepath.ToSlash(relative))
}

func (w *treeWatch) add(path string) error {
	skip, _ := os.Stat(w.Skip)
	return filepath.WalkDir(path, func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return nil //nolint:nilerr // A scan says what cannot be read.
		}
		if info, _ := entry.Info(); dir != w.top && (!w.Filter.enters(w.id(dir)) || os.SameFile(info, skip)) {
			return fs.SkipDir
		}
		if err := w.watcher.Add(dir); !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
			return err
		}
		return nil
	})
}
