package local

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/sluice-operator/sluice/runtime/embed/internal/cache"
	"github.com/sluice-operator/sluice/runtime/embed/internal/onnx"
)

// weightsFiles are where a model may keep its weights, in order of preference.
var weightsFiles = []string{"onnx/model.onnx", "model.onnx"}

// digestFile holds the SHA-256 of a downloaded model's weights, so that opening
// the model need not read them.
const digestFile = "weights.sha256"

// hubName matches "name" and "owner/name", and so nothing that leaves the cache.
var hubName = regexp.MustCompile(`^(\w[\w.-]*/)?\w[\w.-]*$`)

// files is a model on disk.
type files struct {
	name          string
	dir           string
	weights       string
	weightsDigest string
}

// signature returns the tensors of the weights, if it is known without reading them.
func (f *files) signature() *onnx.Signature {
	if f.weightsDigest == defaultWeights.sha256 {
		return &onnx.BERT
	}
	return nil
}

// locate finds the model of that name: a folder, else one bundled in the folder
// beside, else one in the cache, where it downloads it if need be.
func locate(ctx context.Context, name, beside string, progress Progress) (*files, error) {
	if cache.IsDir(name) {
		return inFolder(name)
	}
	if !hubName.MatchString(name) {
		return nil, fmt.Errorf("there is no such folder, and it is not a hub name such as %s", DefaultModel)
	}
	dir := filepath.Join(beside, storedAt(name))
	if beside == "" || !cache.IsDir(dir) {
		var err error
		if dir, err = download(ctx, name, progress); err != nil {
			return nil, err
		}
	}
	f, err := downloaded(name, dir)
	if err != nil {
		return nil, fmt.Errorf("%w; remove %s to download the model again", err, dir)
	}
	return f, nil
}

// storedAt returns the folder of a hub model, inside the cache or a bundle. The
// default's carries its pin, so a release with another pin finds no stale files.
func storedAt(name string) string {
	folder := strings.ReplaceAll(name, "/", "--")
	if name == DefaultModel {
		folder += "@" + defaultWeights.sha256[:8]
	}
	return filepath.Join("models", folder)
}

// inFolder reads the weights each time, because the user may have replaced them.
func inFolder(dir string) (*files, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	weights, err := weightsIn(dir)
	if err != nil {
		return nil, err
	}
	digest, err := cache.Digest(weights)
	return &files{name: filepath.Base(dir), dir: dir, weights: weights, weightsDigest: digest}, err
}

func downloaded(name, dir string) (*files, error) {
	weights, err := weightsIn(dir)
	if err != nil {
		return nil, err
	}
	digest, err := os.ReadFile(filepath.Join(dir, digestFile))
	return &files{name: name, dir: dir, weights: weights, weightsDigest: string(digest)}, err
}

var errNoWeights = fmt.Errorf("it has neither %s; use a model that is exported to ONNX", strings.Join(weightsFiles, " nor "))

func weightsIn(dir string) (string, error) {
	for _, name := range weightsFiles {
		path := filepath.Join(dir, name)
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", errNoWeights
}

// executableDir returns the folder of the running binary, or "" if the system
// does not tell. It follows links, as a kubectl plugin is often one.
func executableDir() string {
	path, err := os.Executable()
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return ""
	}
	return filepath.Dir(path)
}
