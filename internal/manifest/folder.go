package manifest

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// DefaultKnowledgeBase is the one that ForFolder's jobs write.
const DefaultKnowledgeBase = "default"

// ForFolder returns the manifests that `sluice run DIR` stands for. The job is named for the
// folder's place, so that no folder prunes another's documents.
func ForFolder(ctx context.Context, dir string) (*Set, error) {
	if info, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("the folder to index: %w", err)
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder; for a manifest, use -f %[1]s", dir)
	}
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	// The working folder may be spelt through links. The folder itself may be one that is moved on
	// to each new release, and is still the same job.
	if parent, err := filepath.EvalSymlinks(filepath.Dir(absolute)); err == nil {
		absolute = filepath.Join(parent, filepath.Base(absolute))
	}
	set := &Set{}
	err = set.addObject(ctx, "", map[string]any{
		"apiVersion": v1alpha1.GroupVersion.String(),
		"kind":       "IngestionJob",
		"metadata":   map[string]any{"name": fmt.Sprintf("folder-%.6x", sha256.Sum256([]byte(absolute)))},
		"spec": map[string]any{
			"knowledgeBase": DefaultKnowledgeBase,
			"sources":       []any{map[string]any{"name": "files", "files": map[string]any{"path": "."}}},
		},
	})
	if err != nil {
		return nil, err
	}
	set.Jobs[0].Spec.Sources[0].Files.Path = absolute // It need not be UTF-8, which JSON must.
	return set, nil
}
