package index

import (
	"encoding/binary"
	"fmt"
	"math"
	"unsafe"
)

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// asBytes returns a vector as little-endian float32. That is its own memory, on most machines.
func asBytes(vector []float32) []byte {
	if littleEndian {
		return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(vector))), 4*len(vector))
	}
	blob, _ := binary.Append(nil, binary.LittleEndian, vector) // It takes every slice of numbers.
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
	const exponent = 0xff << 23 // It is all ones only in NaN and the infinities.
	for _, value := range vector {
		if math.Float32bits(value)&exponent == exponent {
			return fmt.Errorf("the embedder gave a vector that holds %v", value)
		}
	}
	return nil
}

// cosine compares a unit vector with one of the same dimensions and any length, both little-endian.
func cosine(unit, vector []byte) float32 {
	at := func(b []byte) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(b)) }
	var dot, squares float32
	// Four at a time, since each addition to a sum has to wait for the one before.
	for ; len(unit) >= 16 && len(vector) >= 16; unit, vector = unit[16:], vector[16:] {
		a, b, c, d := at(vector), at(vector[4:]), at(vector[8:]), at(vector[12:])
		dot += (at(unit)*a + at(unit[4:])*b) + (at(unit[8:])*c + at(unit[12:])*d)
		squares += (a*a + b*b) + (c*c + d*d)
	}
	for ; len(unit) > 0; unit, vector = unit[4:], vector[4:] {
		dot, squares = dot+at(unit)*at(vector), squares+at(vector)*at(vector)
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
