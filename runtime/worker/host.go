package worker

import (
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/embed/local"
	"github.com/sluice-operator/sluice/runtime/source"
)

// Host finds what a spec refers to. It is all that differs between a pod and a laptop.
type Host interface {
	// indexDir is the folder of SQLite's files.
	indexDir() string
	// model resolves the name of a local model, which may be a folder.
	model(name string) string
	files(v1alpha1.FilesSource, source.Filter) source.Source
	configMap(v1alpha1.ObjectName, source.Filter) (source.Source, error)
}

// Laptop is the Host of a job that comes from manifests.
type Laptop struct {
	Job      manifest.Job
	Objects  *manifest.Set
	StateDir string
}

// NewWorker returns a worker for the job, or the faults of its manifests that their schemas cannot
// find. It reads and changes nothing.
func (l Laptop) NewWorker(log *slog.Logger, download local.Progress) (*Worker, error) {
	if _, err := sources(l.Job.Spec, l); err != nil {
		return nil, fmt.Errorf("%s: %w", l.Job.File, err)
	}
	w := New(Options{Job: l.Job.IngestionJob, Host: l, Log: log, Download: download})
	for _, name := range l.Job.Spec.Buffers() {
		b, ok := manifest.Find(l.Objects.Buffers, l.Job, name)
		if !ok {
			return nil, fmt.Errorf("%s: bufferRef: the IngressBuffer %q is in none of the manifests; add its file with -f", l.Job.File, name)
		}
		if err := w.setBuffer(name, b.Spec); err != nil {
			return nil, fmt.Errorf("%s: IngressBuffer %q: %w", b.File, name, err)
		}
	}
	return w, nil
}

func (l Laptop) indexDir() string { return l.StateDir }

// resolve starts a relative path at the manifest.
func (l Laptop) resolve(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(l.Job.File), name)
}

func (l Laptop) model(name string) string {
	if info, err := os.Stat(l.resolve(name)); name != "" && err == nil && info.IsDir() {
		return l.resolve(name)
	}
	return name
}

func (l Laptop) files(spec v1alpha1.FilesSource, filter source.Filter) source.Source {
	return source.Files{Dir: l.resolve(spec.Path), Filter: filter, Skip: l.StateDir}
}

func (l Laptop) configMap(name v1alpha1.ObjectName, filter source.Filter) (source.Source, error) {
	configMap, ok := manifest.Find(l.Objects.ConfigMaps, l.Job, string(name))
	if !ok {
		return nil, fmt.Errorf("the ConfigMap %q is in none of the manifests; add its file with -f", name)
	}
	documents := map[string][]byte{}
	maps.Copy(documents, configMap.BinaryData)
	for key, text := range configMap.Data {
		documents[key] = []byte(text)
	}
	return source.Memory{Documents: documents, Filter: filter}, nil
}

// Mounts is the Host of a pod, in which the operator has mounted all that the spec refers to.
type Mounts struct {
	// Root is the pod's root folder. Empty means the real one.
	Root string
}

func (m Mounts) indexDir() string { return m.Root + workerpod.IndexDir }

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
