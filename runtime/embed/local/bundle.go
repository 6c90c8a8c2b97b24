package local

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/sluice-operator/sluice/runtime/embed/internal/cache"
	"github.com/sluice-operator/sluice/runtime/embed/internal/onnx"
)

// Bundle writes ONNX Runtime's library for this system, its licences and the
// default model into dir, readable by all. A binary in dir then embeds with no
// network, no home folder and nothing writable. The files come by way of the
// cache, so only the first call downloads. progress may be nil.
func Bundle(ctx context.Context, dir string, progress Progress) error {
	progress = orSilent(progress)
	// Never the system's library: a release must not depend on where it was made.
	library, err := onnx.Download(ctx, progress)
	if err != nil {
		return fmt.Errorf("getting ONNX Runtime: %w", err)
	}
	model, err := download(ctx, DefaultModel, progress)
	if err != nil {
		return fmt.Errorf("model %s: %w", DefaultModel, err)
	}
	for _, p := range defaultPins {
		if err := cache.Verify(filepath.Join(model, p.file), p.sha256); err != nil {
			return fmt.Errorf("%w; remove %s to download the model again", err, model)
		}
	}
	if err := cache.Copy(ctx, dir, library); err != nil {
		return fmt.Errorf("bundling ONNX Runtime: %w", err)
	}
	if err := cache.Copy(ctx, filepath.Join(dir, storedAt(DefaultModel)), model); err != nil {
		return fmt.Errorf("bundling the model: %w", err)
	}
	return nil
}
