package onnx

import "context"

// An Encoder is a loaded model that gives each token of a text a vector.
type Encoder interface {
	// Encode returns the vectors of ids, end to end. It computes on the calling
	// thread alone, and is safe for concurrent use.
	Encode(ctx context.Context, ids []int64) ([]float32, error)
	// Close frees the model. No call of Encode may be running, or follow.
	Close() error
}

// A Signature names the tensors that a model takes and gives.
type Signature struct {
	Inputs []string
	Output string
}

// The inputs that a text encoder may ask for.
const (
	inputIDs      = "input_ids"
	attentionMask = "attention_mask"
	tokenTypeIDs  = "token_type_ids"
)

// BERT is the signature of a BERT model as transformers exports it.
var BERT = Signature{Inputs: []string{inputIDs, attentionMask, tokenTypeIDs}, Output: "last_hidden_state"}
