package cache_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/sluice-operator/sluice/runtime/embed/internal/cache"
)

// emptyCache gives the test a cache of its own, and returns Sluice's folder in it.
func emptyCache(t *testing.T) string {
	t.Helper()
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
	root, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	return filepath.Join(root, "sluice")
}

func writeOne(dir string) error {
	return cache.WriteFile(filepath.Join(dir, "file"), strings.NewReader("whole"))
}

// Each call takes the lock through a descriptor of its own, as processes do.
func TestConcurrentCallersFillOnce(t *testing.T) {
	emptyCache(t)
	var fills atomic.Int32
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			dir, err := cache.Ensure(t.Context(), "a/b", func(dir string) error {
				fills.Add(1)
				return writeOne(dir)
			})
			if content, _ := os.ReadFile(filepath.Join(dir, "file")); err != nil || string(content) != "whole" {
				t.Errorf("got %q, %v", content, err)
			}
		})
	}
	callers.Wait()
	if fills.Load() != 1 {
		t.Errorf("filled %d times", fills.Load())
	}
}

func TestFailedFillLeavesNothing(t *testing.T) {
	root := emptyCache(t)
	_, err := cache.Ensure(t.Context(), "a", func(dir string) error { return errors.Join(writeOne(dir), io.ErrUnexpectedEOF) })
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("error = %v, want that of fill", err)
	}
	if left, _ := filepath.Glob(filepath.Join(root, "*", "file")); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestWorkOfAKilledProcessIsDiscarded(t *testing.T) {
	if err := writeOne(filepath.Join(emptyCache(t), ".a.partial")); err != nil {
		t.Fatal(err)
	}
	dir, err := cache.Ensure(t.Context(), "a", func(string) error { return nil })
	if left, _ := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("got %v, %v; want an empty folder", left, err)
	}
}

func TestWaitForTheLockEndsWithTheContext(t *testing.T) {
	emptyCache(t)
	ctx, cancel := context.WithCancel(t.Context())
	_, err := cache.Ensure(t.Context(), "a", func(string) error {
		go cancel()
		_, err := cache.Ensure(ctx, "a", writeOne)
		return err
	})
	cancel()
	if !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want context.Canceled", err)
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	if err := writeOne(dir); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "file")
	err := cache.WriteFile(path, io.MultiReader(strings.NewReader("ha"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	content, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, io.ErrUnexpectedEOF) || string(content) != "whole" || len(entries) != 1 {
		t.Errorf("error %v, content %q, files %v", err, content, entries)
	}
}
