//go:build cgo

package onnx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	ort "github.com/yalue/onnxruntime_go"
)

// Supported returns why this build cannot run a model, which is nil with cgo.
func Supported() error { return nil }

// starting guards ONNX Runtime's environment. A process has one, and keeps it.
var starting sync.Mutex

func start(library string) error {
	starting.Lock()
	defer starting.Unlock()
	if ort.IsInitialized() {
		return nil
	}
	// The library reports to its maker as it starts, before DisableTelemetry can
	// be called. Only this variable prevents that.
	if err := os.Setenv("ORT_DISABLE_TELEMETRY", "1"); err != nil {
		return err
	}
	ort.SetSharedLibraryPath(library)
	// Errors are returned, so logging them too would only garble the output.
	if err := ort.InitializeEnvironment(ort.WithLogLevelFatal()); err != nil {
		return fmt.Errorf("loading ONNX Runtime from %s: %w; set %s to a shared library of version 1.%d or later for this system",
			library, err, libraryVariable, oldestMinor)
	}
	return ort.DisableTelemetry()
}

// Load reads the model at path into the given library, or into the one that the
// process has already. Without a signature it reads the model twice, to learn it.
func Load(library, path string, signature *Signature) (_ Encoder, err error) {
	if err := start(library); err != nil {
		return nil, err
	}
	options, err := ort.NewSessionOptions()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, options.Destroy()) }()
	// With one thread the library starts no pool, which would size itself by the
	// node's cores and spin between texts. Callers run several texts at once.
	if err := errors.Join(options.SetIntraOpNumThreads(1), options.SetInterOpNumThreads(1)); err != nil {
		return nil, err
	}
	if signature == nil {
		inputs, outputs, err := ort.GetInputOutputInfoWithOptions(path, options)
		if err != nil {
			return nil, unreadable(path, err)
		}
		if signature, err = signatureOf(inputs, outputs); err != nil {
			return nil, fmt.Errorf("%s is not a text encoder: %w", path, err)
		}
	}
	s, err := ort.NewDynamicAdvancedSession(path, signature.Inputs, []string{signature.Output}, options)
	if err != nil {
		return nil, unreadable(path, err)
	}
	return &session{ort: s, inputs: signature.Inputs}, nil
}

func unreadable(path string, err error) error {
	return fmt.Errorf("loading %s: %w; replace the file or, if it was downloaded, remove the model's folder", path, err)
}

func signatureOf(inputs, outputs []ort.InputOutputInfo) (*Signature, error) {
	var s Signature
	for _, input := range inputs {
		if !slices.Contains(BERT.Inputs, input.Name) {
			return nil, fmt.Errorf("it takes %s, and only %v can be given", input.Name, BERT.Inputs)
		}
		s.Inputs = append(s.Inputs, input.Name)
	}
	if !slices.Contains(s.Inputs, inputIDs) {
		return nil, fmt.Errorf("it does not take %s", inputIDs)
	}
	for _, output := range outputs {
		if output.Name == BERT.Output || output.Name == "token_embeddings" {
			s.Output = output.Name
			return &s, nil
		}
	}
	return nil, fmt.Errorf("it gives neither %s nor token_embeddings; export it for feature extraction", BERT.Output)
}

type session struct {
	ort    *ort.DynamicAdvancedSession
	inputs []string
}

func (s *session) Close() error { return s.ort.Destroy() }

func (s *session) Encode(ctx context.Context, ids []int64) (_ []float32, err error) {
	// The inputs, then the output, which the library allocates.
	tensors := make([]ort.Value, len(s.inputs)+1)
	defer func() {
		for _, tensor := range tensors {
			if tensor != nil {
				err = errors.Join(err, tensor.Destroy())
			}
		}
	}()
	for i, name := range s.inputs {
		tensor, err := ort.NewTensor(ort.NewShape(1, int64(len(ids))), inputFor(name, ids))
		if err != nil {
			return nil, err
		}
		tensors[i] = tensor
	}
	if err := s.run(ctx, tensors[:len(s.inputs)], tensors[len(s.inputs):]); err != nil {
		return nil, err
	}
	output, ok := tensors[len(s.inputs)].(*ort.Tensor[float32])
	if !ok {
		return nil, errors.New("the model's output is not float32")
	}
	return output.GetData(), nil // a copy in Go's memory, which outlives the tensor
}

// inputFor returns the named input for one text, which has no padding to mask.
func inputFor(name string, ids []int64) []int64 {
	switch name {
	case attentionMask:
		return slices.Repeat([]int64{1}, len(ids))
	case tokenTypeIDs:
		return make([]int64, len(ids))
	default:
		return ids
	}
}

// run runs the model, and stops it between two operators if ctx ends.
func (s *session) run(ctx context.Context, inputs, outputs []ort.Value) error {
	options, err := ort.NewRunOptions()
	if err != nil {
		return err
	}
	terminated := make(chan error, 1)
	stop := context.AfterFunc(ctx, func() { terminated <- options.Terminate() })
	err = s.ort.RunWithOptions(inputs, outputs, options)
	if !stop() {
		// Terminate must be done with the options before they are freed.
		err = cmp.Or(<-terminated, ctx.Err())
	}
	return errors.Join(err, options.Destroy())
}
