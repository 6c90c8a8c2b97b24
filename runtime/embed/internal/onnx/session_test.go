//go:build cgo && unix

package onnx

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	ort "github.com/yalue/onnxruntime_go"
)

// Package local tests sessions with the real library and model.

func TestLoadNamesABrokenLibrary(t *testing.T) {
	_, library := fileIn(t, "libonnxruntime.so.1.32.0", "not a library")
	_, err := Load(library, "model.onnx", &BERT)
	wantError(t, err, library)
	wantError(t, err, libraryVariable)
}

func tensors(names ...string) []ort.InputOutputInfo {
	infos := make([]ort.InputOutputInfo, len(names))
	for i, name := range names {
		infos[i].Name = name
	}
	return infos
}

func TestSignatureTakesWhatTheModelHas(t *testing.T) {
	got, err := signatureOf(tensors(attentionMask, inputIDs), tensors("sentence_embedding", "token_embeddings"))
	want := &Signature{Inputs: []string{attentionMask, inputIDs}, Output: "token_embeddings"}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v, signature (-want +got):\n%s", err, diff)
	}
}

func TestSignatureRefusesOtherModels(t *testing.T) {
	for want, model := range map[string][2][]ort.InputOutputInfo{
		"takes pixel_values":      {tensors("pixel_values"), tensors(BERT.Output)},
		"does not take input_ids": {tensors(attentionMask), tensors(BERT.Output)},
		"feature extraction":      {tensors(inputIDs), tensors("logits")},
	} {
		_, err := signatureOf(model[0], model[1])
		wantError(t, err, want)
	}
}
