package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/manifest"
	"github.com/sluice-operator/sluice/runtime/embed/local"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
)

// Laptop is the Host of a job that comes from manifests.
type Laptop struct {
	Job      manifest.Job
	Objects  *manifest.Set
	StateDir string

	// elsewhere, if set, is for all that would else be written to StateDir.
	elsewhere string
}

// NewWorker returns a worker for the job, or the faults of its manifests that their schemas cannot
// find. It reads and changes nothing.
func (l Laptop) NewWorker(log *slog.Logger, download local.Progress) (*Worker, error) {
	if _, err := sources(l.Job.IngestionJob, l, whole); err != nil {
		return nil, fmt.Errorf("%s: %w", l.Job.File, err)
	}
	for _, name := range l.Job.Spec.Secrets() {
		if _, err := l.secret(name); err != nil {
			return nil, fmt.Errorf("%s: %w", l.Job.File, err)
		}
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

// Plan returns what a run would do now. It changes nothing.
func (l Laptop) Plan(ctx context.Context, download local.Progress) (plan mediator.Plan, err error) {
	if l.elsewhere, err = os.MkdirTemp("", "sluice-plan-"); err != nil {
		return plan, err
	}
	defer os.RemoveAll(l.elsewhere)
	job := l.Job.IngestionJob
	var parts mediator.Parts
	if parts.Sources, err = sources(job, l, whole); err != nil {
		return plan, err
	}
	defer closeSources(parts.Sources) //nolint:errcheck // The plan stands.
	model, err := openModel(ctx, job.Spec, l, whole, modelHooks{download: download})
	if err != nil {
		return plan, err
	}
	defer model.close() //nolint:errcheck // The plan stands.
	if parts.Splitter, err = model.splitter(job.Spec.Chunking); err != nil {
		return plan, err
	}
	store, err := ReadIndex(ctx, job.Spec, l)
	if errors.Is(err, index.ErrNoIndex) {
		store, err = index.OpenSQLite(ctx, filepath.Join(l.elsewhere, "empty.db"), job.Spec.KnowledgeBase)
	}
	if err != nil {
		return plan, err
	}
	defer store.Close()
	if parts.Index, err = store.Inspect(ctx, Owner(job)); err != nil {
		return plan, err
	}
	if err := store.Accepts(ctx, model.Model()); err != nil {
		return plan, err
	}
	return mediator.MakePlan(ctx, parts)
}

func (l Laptop) scratchDir() string { return cmp.Or(l.elsewhere, l.StateDir) }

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
	return source.Memory{Documents: joined(configMap.BinaryData, configMap.Data), Filter: filter}, nil
}

func (l Laptop) repository(url string) (string, error) {
	path, isFolder := strings.CutPrefix(url, "file://")
	if !isFolder || strings.HasPrefix(path, "/") {
		return url, nil
	}
	path, err := filepath.Abs(l.resolve(path))
	return "file://" + filepath.ToSlash(path), err
}

func (l Laptop) secret(name v1alpha1.ObjectName) (map[string][]byte, error) {
	secret, ok := manifest.Find(l.Objects.Secrets, l.Job, string(name))
	if !ok {
		return nil, fmt.Errorf("the Secret %q is in none of the manifests; add its file with -f", name)
	}
	return joined(secret.Data, secret.StringData), nil
}

func joined(binary map[string][]byte, texts map[string]string) map[string][]byte {
	all := map[string][]byte{}
	maps.Copy(all, binary)
	for key, text := range texts {
		all[key] = []byte(text)
	}
	return all
}
