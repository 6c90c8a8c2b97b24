package index

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

func appendVector(blob []byte, order binary.AppendByteOrder, vector []float32) []byte {
	blob = slices.Grow(blob, 4*len(vector))
	for _, value := range vector {
		blob = order.AppendUint32(blob, math.Float32bits(value))
	}
	return blob
}

func decodeVector(blob []byte, order binary.ByteOrder) []float32 {
	vector := make([]float32, len(blob)/4)
	for i := range vector {
		vector[i] = math.Float32frombits(order.Uint32(blob[4*i:]))
	}
	return vector
}

func checkVector(vector []float32, dimensions int) error {
	if len(vector) != dimensions || dimensions == 0 {
		return fmt.Errorf("the embedder gave a vector of %d dimensions where %d are needed", len(vector), dimensions)
	}
	for _, value := range vector {
		if value-value != 0 { // Only NaN and the infinities.
			return fmt.Errorf("the embedder gave a vector that holds %v", value)
		}
	}
	return nil
}

// cosine compares a unit vector with a little-endian one of the same dimensions and any length.
func cosine(unit []float32, blob []byte) float32 {
	var dot, squares float32
	for i, u := range unit {
		value := math.Float32frombits(binary.LittleEndian.Uint32(blob[4*i:]))
		dot += u * value
		squares += value * value
	}
	if squares == 0 {
		return 0
	}
	return dot / float32(math.Sqrt(float64(squares)))
}

func normalized(vector []float32) []float32 {
	var squares float64
	for _, value := range vector {
		squares += float64(value) * float64(value)
	}
	unit := make([]float32, len(vector))
	if squares > 0 {
		for i, value := range vector {
			unit[i] = float32(float64(value) / math.Sqrt(squares))
		}
	}
	return unit
}
