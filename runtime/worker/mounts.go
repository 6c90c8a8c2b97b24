package worker

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/source"
)

// Mounts is the Host of a pod, in which the operator has mounted all that the spec refers to.
type Mounts struct {
	// Root is the pod's root folder. Empty means the real one.
	Root string
}

func (m Mounts) indexDir() string { return m.Root + workerpod.IndexDir }

func (m Mounts) scratchDir() string { return m.Root + workerpod.TempDir }

func (m Mounts) repository(url string) (string, error) {
	if workerpod.IsLocalRepository(url) {
		return "", errors.New("a pod cannot read a repository in a folder")
	}
	return url, nil
}

func (m Mounts) model(name string) string { return name }

func (m Mounts) files(spec v1alpha1.FilesSource, filter source.Filter) source.Source {
	return source.Files{
		Dir:    m.Root + workerpod.ClaimDir(spec.ClaimName),
		Path:   strings.TrimLeft(path.Clean(spec.Path), "/"),
		Filter: filter,
	}
}

func (m Mounts) configMap(name v1alpha1.ObjectName, filter source.Filter) (source.Source, error) { //nolint:unparam // It implements Host.
	return source.Files{Dir: m.Root + workerpod.ConfigMapDir(name), Filter: filter}, nil
}

// secret reads the files anew, since the kubelet replaces them when the Secret changes.
func (m Mounts) secret(name v1alpha1.ObjectName) (map[string][]byte, error) {
	dir := m.Root + workerpod.SecretDir(name)
	entries, err := os.ReadDir(dir)
	keys := map[string][]byte{}
	for _, entry := range entries {
		if err != nil || strings.HasPrefix(entry.Name(), "..") { // Those are the kubelet's own.
			continue
		}
		file := filepath.Join(dir, entry.Name())
		if keys[entry.Name()], err = os.ReadFile(file); errors.Is(err, fs.ErrNotExist) {
			keys[entry.Name()], err = os.ReadFile(file) // The link was followed just as it was moved.
		}
	}
	if err != nil {
		return nil, fmt.Errorf("reading the Secret %q: %w", name, err)
	}
	return keys, nil
}
