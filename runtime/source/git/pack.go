package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
)

// errIncomplete says that the changes and the objects at hand do not make a whole commit.
var errIncomplete = errors.New("the changes do not fit the objects at hand")

// create downloads a whole pack into a new folder of objects.
func (s *store) create(ctx context.Context, tip plumbing.Hash, download func(io.Writer) error) (_ *snapshot, err error) {
	dir, err := os.MkdirTemp(s.dir, objectsPrefix)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, os.RemoveAll(dir))
		}
	}()
	if err := s.withPack(ctx, download, func(pack *packFile) error { return keepPack(pack, dir) }); err != nil {
		return nil, err
	}
	return readStored(ctx, dir, tip)
}

// extend downloads what has changed since a snapshot, and adds it to that one's folder. Such a pack
// refers to objects outside itself, so it cannot be kept as it is.
func (s *store) extend(ctx context.Context, held *snapshot, tip plumbing.Hash, download func(io.Writer) error) (latest *snapshot, err error) {
	err = s.withPack(ctx, download, func(pack *packFile) error {
		// held's own objects may be in use by Open.
		parser, err := packfile.NewParserWithStorage(packfile.NewScanner(pack), openObjects(osfs.New(held.dir)))
		if err == nil {
			_, err = parser.Parse()
		}
		if err == nil {
			latest, err = readStored(ctx, held.dir, tip)
		}
		if err != nil {
			return fmt.Errorf("%w: %w", errIncomplete, err)
		}
		return nil
	})
	return latest, err
}

// withPack spools a pack to disk, since the parser holds in memory all of one that it cannot seek in.
func (s *store) withPack(ctx context.Context, download func(io.Writer) error, use func(*packFile) error) error {
	file, err := os.CreateTemp(s.dir, scratchPrefix)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if err := download(file); err != nil {
		return err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return use(&packFile{file, ctx})
}

// packFile lets a context end the parsing of a large pack.
type packFile struct {
	*os.File
	ctx context.Context
}

func (f *packFile) Read(p []byte) (int, error) {
	if err := context.Cause(f.ctx); err != nil {
		return 0, err
	}
	return f.File.Read(p)
}

// keepPack moves a pack into a git folder, and writes its index.
func keepPack(pack *packFile, dir string) error {
	var entries idxfile.Writer
	parser, err := packfile.NewParser(packfile.NewScanner(pack), &entries)
	if err != nil {
		return err
	}
	sum, err := parser.Parse()
	if err != nil {
		return fmt.Errorf("the server's pack is cut short or damaged: %w", err)
	}
	index, err := entries.Index()
	if err != nil {
		return err
	}
	name := filepath.Join(dir, "objects", "pack", "pack-"+sum.String())
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return err
	}
	file, err := os.Create(name + ".idx")
	if err != nil {
		return err
	}
	_, err = idxfile.NewEncoder(file).Encode(index)
	return errors.Join(err, file.Close(), os.Rename(pack.Name(), name+".pack"))
}
