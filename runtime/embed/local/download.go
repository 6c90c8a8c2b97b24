package local

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/sluice-operator/sluice/runtime/embed/internal/cache"
	"github.com/sluice-operator/sluice/runtime/embed/internal/hub"
)

// A pin is a file on the hub, and the checksum that it must have.
type pin struct{ model, file, sha256 string }

// defaultWeights are the default model's own, in Xenova's export to ONNX.
var defaultWeights = pin{"Xenova/all-MiniLM-L6-v2", weightsFiles[0], "759c3cd2b7fe7e93933ad23c4c9181b7396442a2ed746ec7c1d46192c469c46e"}

var defaultTokenizer = pin{DefaultModel, tokenizerFile, "be50c3628f2bf5bb5e3a7f17b1f74611b2561a3a27eeab05e5aa30f411572037"}

// defaultSpecialTokens counts what defaultTokenizer adds: [CLS] and [SEP].
const defaultSpecialTokens = 2

var defaultPins = []pin{
	defaultTokenizer,
	{DefaultModel, configFile, "953f9c0d463486b10a6871cc2fd59f223b2c70184f49815e7efbcab5d8908b41"},
	{DefaultModel, sentenceConfigFile, "fc1993fde0a95c24ec6c022539d41cf6e2f7c9721e5415d6fb6897472a9cd4b7"},
	{DefaultModel, poolingFile, "4be450dde3b0273bb9787637cfbd28fe04a7ba6ab9d36ac48e92b11e350ffc23"},
	defaultWeights,
}

// download returns the cache folder of a hub model. Once that exists, the hub is
// never asked again: an index needs its model to stay the same.
func download(ctx context.Context, name string, progress Progress) (string, error) {
	return cache.Ensure(ctx, storedAt(name), func(dir string) error {
		client, err := hub.New(progress)
		if err != nil {
			return err
		}
		if name == DefaultModel {
			err = downloadDefault(ctx, client, dir)
		} else {
			err = downloadOther(ctx, client, name, dir)
		}
		if err != nil {
			return err
		}
		f, err := inFolder(dir)
		if err != nil {
			return err
		}
		return cache.WriteFile(filepath.Join(dir, digestFile), strings.NewReader(f.weightsDigest))
	})
}

func downloadDefault(ctx context.Context, client *hub.Client, dir string) error {
	for _, p := range defaultPins {
		path := filepath.Join(dir, p.file)
		if err := client.Download(ctx, p.model, p.file, path); err != nil {
			return err
		}
		if err := cache.Verify(path, p.sha256); err != nil {
			return fmt.Errorf("%w; check HF_ENDPOINT and any proxy on the way", err)
		}
	}
	return nil
}

func downloadOther(ctx context.Context, client *hub.Client, name, dir string) error {
	get := func(file string) error { return client.Download(ctx, name, file, filepath.Join(dir, file)) }
	for _, file := range []string{configFile, tokenizerFile} {
		if err := get(file); errors.Is(err, hub.ErrNotFound) {
			return fmt.Errorf("%w; check the name, which is no folder here either", err)
		} else if err != nil {
			return err
		}
	}
	for _, file := range []string{tokenizerConfigFile, sentenceConfigFile, modulesFile, poolingFile} {
		if err := get(file); err != nil && !errors.Is(err, hub.ErrNotFound) {
			return err
		}
	}
	// A model that will be refused is not worth the wait for its weights.
	if _, err := readSettings(dir); err != nil {
		return err
	}
	for _, file := range weightsFiles {
		if err := get(file); !errors.Is(err, hub.ErrNotFound) {
			return err
		}
	}
	return errNoWeights
}
