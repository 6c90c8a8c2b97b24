package index

import (
	"bytes"
	"encoding/json"
	"strings"
)

const noMetadata = "{}"

// withoutNUL reads from the left, so it knows a backslash that is itself escaped.
var withoutNUL = strings.NewReplacer(`\\`, `\\`, `\u0000`, "")

// encodeMetadata leaves out NUL, which Postgres refuses in jsonb.
func encodeMetadata[V any](metadata map[string]V) (string, error) {
	if len(metadata) == 0 {
		return noMetadata, nil
	}
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(metadata)
	return withoutNUL.Replace(strings.TrimSpace(encoded.String())), err
}

// mergeMetadata puts a chunk's metadata over its document's. It is not left to the databases, which
// would each order the keys in their own way.
func mergeMetadata(document, reference string) (json.RawMessage, error) {
	if document == noMetadata {
		return json.RawMessage(reference), nil
	}
	var merged map[string]json.RawMessage
	for _, text := range []string{document, reference} {
		if err := json.Unmarshal([]byte(text), &merged); err != nil {
			return nil, err
		}
	}
	text, err := encodeMetadata(merged)
	return json.RawMessage(text), err
}
