package mediator

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"strings"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/source"
)

// recipe names all that decides how bytes become chunks. It is part of every version and digest
// that is stored, so under another recipe every document has changed.
type recipe string

func newRecipe(splitter *chunk.Splitter) recipe {
	return hashRecipe(extract.Version, splitter.Recipe())
}

func hashRecipe(parts ...string) recipe {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return recipe(hex.EncodeToString(sum[:6]) + ":")
}

// of returns the recipe for one source's documents.
func (r recipe) of(src *Source) recipe {
	if src.Encoding+src.Location == "" {
		return r
	}
	return hashRecipe(string(r), src.Encoding, src.Location)
}

// version is what the index compares a listing with.
func (r recipe) version(item source.Item) string {
	if item.Version == "" {
		return ""
	}
	return string(r) + strings.ToValidUTF8(item.Version, "")
}

// digest is what the index compares content with, when the version does not tell.
func (r recipe) digest(content []byte, item source.Item) (digest string, err error) {
	sum := sha256.Sum256(content)
	if len(item.Metadata) > 0 || item.MediaType != "" {
		var encoded []byte
		encoded, err = json.Marshal([]any{item.Metadata, item.MediaType})
		sum = sha256.Sum256(append(encoded, sum[:]...))
	}
	return string(r) + hex.EncodeToString(sum[:]), err
}
