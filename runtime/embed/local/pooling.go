package local

import (
	"fmt"
	"slices"
	"strings"
)

// A pooling makes one vector of the vectors of a text's tokens.
type pooling string

const (
	meanPooling pooling = "mean"
	maxPooling  pooling = "max"
	clsPooling  pooling = "cls"
)

// poolings holds the modes by the names that sentence-transformers has for them.
// Dividing by the root of the length gives the same unit vector as the mean.
var poolings = map[string]pooling{
	"mean": meanPooling, "mean_tokens": meanPooling, "mean_sqrt_len_tokens": meanPooling,
	"max": maxPooling, "max_tokens": maxPooling,
	"cls": clsPooling, "cls_token": clsPooling,
}

// poolingOf reads a Pooling module's settings, which either name the mode or
// have a flag for each.
func poolingOf(config map[string]any) (pooling, error) {
	var modes []string
	for key, value := range config {
		if mode, ok := strings.CutPrefix(key, "pooling_mode_"); ok && value == true {
			modes = append(modes, mode)
		}
	}
	if mode := config["pooling_mode"]; mode != nil {
		modes = []string{fmt.Sprint(mode)}
	}
	slices.Sort(modes)
	name := strings.Join(modes, " and ")
	p, ok := poolings[name]
	if !ok {
		return "", fmt.Errorf("the pooling is %q, and only one of mean, cls and max is supported", name)
	}
	return p, nil
}

// pool returns the direction of a text's vector; the caller sets its length.
// states holds the vectors of one token or more, end to end.
func (p pooling) pool(states []float32, dimensions int) []float32 {
	vector := slices.Clone(states[:dimensions])
	if p == clsPooling {
		return vector
	}
	for token := range slices.Chunk(states[dimensions:], dimensions) {
		for i, x := range token {
			if p == maxPooling {
				vector[i] = max(vector[i], x)
			} else {
				vector[i] += x
			}
		}
	}
	return vector
}
