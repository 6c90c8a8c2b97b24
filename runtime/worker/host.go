package worker

import (
	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/source"
)

// Host finds what a spec refers to. It is all that differs between a pod and a laptop.
type Host interface {
	// indexDir is the folder of SQLite's files, and scratchDir of what can be fetched again.
	indexDir() string
	scratchDir() string
	// model resolves the name of a local model, which may be a folder.
	model(name string) string
	// repository resolves the URL of a repository, which may be a folder.
	repository(url string) (string, error)
	files(v1alpha1.FilesSource, source.Filter) source.Source
	configMap(v1alpha1.ObjectName, source.Filter) (source.Source, error)
	secret(v1alpha1.ObjectName) (map[string][]byte, error)
}
