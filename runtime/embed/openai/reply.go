package openai

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"strconv"

	"github.com/sluice-operator/sluice/runtime/embed"
)

const jsonSpace = " \t\r\n"

// decode returns the unit vectors in a reply, one for each input and all of one length.
func decode(body []byte, inputs int, hide secrets) ([][]float32, *failure) {
	if isMarkup(body) {
		return nil, &failure{kind: final, what: "the server answered with a web page, not with vectors", advice: adviceURL}
	}
	var reply struct {
		Data []struct {
			Index *int `json:"index"`
			// Embedding is a place in values.
			Embedding *uint `json:"embedding"`
		} `json:"data"`
	}
	outline, values := liftEmbeddings(body)
	if err := json.Unmarshal(outline, &reply); err != nil {
		return nil, garbled("is not the JSON of the embeddings API (%s)", hide.quote(err.Error()))
	}
	if reply.Data == nil {
		return nil, garbled("has no data (%s)", hide.quote(messageOf(body)))
	}
	if len(reply.Data) != inputs {
		return nil, garbled("has %d vectors for %d texts", len(reply.Data), inputs)
	}
	vectors := make([][]float32, inputs)
	var scratch []byte
	var dimensions int
	for i, row := range reply.Data {
		index := i // An encoder that drops zero values leaves the first index out.
		if row.Index != nil {
			index = *row.Index
		}
		if index < 0 || index >= inputs || vectors[index] != nil {
			return nil, garbled("has index %d twice or out of range", index)
		}
		if row.Embedding == nil || *row.Embedding >= uint(len(values)) {
			return nil, garbled("has no embedding at index %d", index)
		}
		v := parseVector(values[*row.Embedding], &scratch)
		values[*row.Embedding] = nil
		switch {
		case len(v) == 0:
			return nil, garbled("has neither base64 of float32 nor an array of numbers at index %d", index)
		case i > 0 && len(v) != dimensions:
			return nil, garbled("mixes vectors of %d and %d dimensions", dimensions, len(v))
		case !embed.Normalize(v):
			// A model that overflows does so on certain texts.
			return nil, &failure{kind: crashed, what: "the server gave a vector that is zero, NaN or infinite", advice: adviceServer}
		}
		vectors[index], dimensions = v, len(v)
	}
	return vectors, nil
}

func garbled(format string, args ...any) *failure {
	return &failure{kind: transient, what: "the reply " + fmt.Sprintf(format, args...), advice: adviceURL}
}

func isMarkup(body []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(body, jsonSpace+"\uFEFF"), []byte("<"))
}

// liftEmbeddings cuts the string or array of each "embedding" out of body, and leaves its number
// among them in its place. They are nearly all of a reply, and encoding/json would pass over each of
// their bytes twice, read null as 0, and fail on the NaN that Python writes.
func liftEmbeddings(body []byte) (outline []byte, values [][]byte) {
	name := []byte(`"embedding"`)
	for {
		before, after, found := bytes.Cut(body, name)
		outline = append(outline, before...)
		if !found {
			return outline, values
		}
		outline, body = append(outline, name...), after
		value, isKey := bytes.CutPrefix(bytes.TrimLeft(after, jsonSpace), []byte(":"))
		value = bytes.TrimLeft(value, jsonSpace)
		if !isKey || len(value) == 0 || (value[0] != '"' && value[0] != '[') {
			continue
		}
		closer := value[0]
		if closer == '[' {
			closer = ']'
		}
		inside := bytes.IndexByte(value[1:], closer)
		if inside < 0 {
			return append(outline, body...), values
		}
		outline = strconv.AppendInt(append(outline, ':'), int64(len(values)), 10)
		values, body = append(values, value[:inside+2]), value[inside+2:]
	}
}

// parseVector reads a value from liftEmbeddings, or returns nil. scratch is reused between calls.
func parseVector(value []byte, scratch *[]byte) []float32 {
	if len(value) == 0 {
		return nil
	}
	inside := value[1 : len(value)-1]
	if value[0] == '[' {
		return parseNumbers(inside)
	}
	if bytes.IndexByte(inside, '\\') >= 0 { // Some encoders escape "/" or "+".
		var unescaped string
		if json.Unmarshal(value, &unescaped) != nil {
			return nil
		}
		inside = []byte(unescaped)
	}
	raw, err := base64.StdEncoding.AppendDecode((*scratch)[:0], inside)
	if err != nil || len(raw)%4 != 0 {
		return nil
	}
	*scratch = raw
	v := make([]float32, len(raw)/4)
	for i := range v {
		v[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:]))
	}
	return v
}

func parseNumbers(list []byte) []float32 {
	comma := []byte(",")
	v := make([]float32, 0, bytes.Count(list, comma)+1)
	for number := range bytes.SplitSeq(list, comma) {
		number = bytes.TrimSpace(number)
		x, err := strconv.ParseFloat(string(number), 32)
		if string(number) == "null" { // How a strict encoder writes NaN.
			x = math.NaN()
		} else if err != nil && !math.IsInf(x, 0) {
			return nil
		}
		v = append(v, float32(x))
	}
	return v
}
