package source_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/source"
)

func TestWatchTellsOfChangesInNewAndReplacedFolders(t *testing.T) {
	dir := t.TempDir()
	current := filepath.Join(dir, "current")
	must := func(errs ...error) {
		t.Helper()
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
	}
	must(os.Mkdir(dir+"/one", 0o755), os.Mkdir(dir+"/two", 0o755), os.Symlink("one", current))

	// Each notice lists the folder, as a scan would.
	files := source.Files{Dir: current}
	seen := make(chan string, 1000)
	ctx, stop := context.WithCancel(t.Context())
	var watching errgroup.Group
	watching.Go(func() error {
		return files.Watch(ctx, func() {
			ids := ""
			_ = files.List(ctx, func(item source.Item) error { // The folder may be in mid-change.
				ids += item.ID + " "
				return nil
			})
			seen <- ids
		})
	})
	await := func(want string) {
		t.Helper()
		for got := "none"; got != want; {
			select {
			case got = <-seen:
			case <-time.After(time.Minute):
				t.Fatalf("no notice came while the folder held %q; the last was for %q", want, got)
			}
		}
	}
	await("")
	must(os.MkdirAll(current+"/new/deep", 0o755), os.WriteFile(current+"/new/deep/a", nil, 0o644))
	await("new/deep/a ")
	must(os.Rename(current+"/new", current+"/moved"))
	await("moved/deep/a ")
	must(os.Rename(current+"/moved/deep/a", current+"/moved/deep/b"))
	await("moved/deep/b ")
	must(os.WriteFile(dir+"/two/c", nil, 0o644), os.Symlink("two", dir+"/next"), os.Rename(dir+"/next", current))
	await("c ")
	must(os.Remove(dir + "/two/c"))
	await("")
	stop()
	must(watching.Wait())
}
