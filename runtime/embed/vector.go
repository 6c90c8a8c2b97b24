package embed

import "math"

// Normalize scales v to length 1, so that a dot product is a cosine. If v has
// no direction, being all zeros or not finite, it is left alone and Normalize
// reports false.
func Normalize(v []float32) bool {
	var squares float64
	for _, x := range v {
		squares += float64(x) * float64(x)
	}
	if squares == 0 || math.IsNaN(squares) || math.IsInf(squares, 0) {
		return false
	}
	scale := 1 / math.Sqrt(squares)
	for i, x := range v {
		v[i] = float32(float64(x) * scale)
	}
	return true
}
