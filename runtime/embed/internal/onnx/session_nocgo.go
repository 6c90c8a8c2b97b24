//go:build !cgo

package onnx

import "errors"

// Supported returns why this build cannot run a model.
func Supported() error {
	return errors.New("this sluice was built without cgo, so it cannot run the local model; " +
		"build it with CGO_ENABLED=1 and a C compiler, or choose another embedder")
}

// Load fails, as [Supported] does.
func Load(_, _ string, _ *Signature) (Encoder, error) { return nil, Supported() }
