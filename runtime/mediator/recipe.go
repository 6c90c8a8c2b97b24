package mediator

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/source"
)

// recipe names all that decides how bytes become chunks. It is part of every version and digest
// that is stored, so under another recipe every document has changed.
type recipe string

func newRecipe(splitter *chunk.Splitter) recipe {
	sum := sha256.Sum256([]byte(extract.Version + "\x00" + splitter.Recipe()))
	return recipe(hex.EncodeToString(sum[:6]) + ":")
}

// version is what the index compares a listing with.
func (r recipe) version(item source.Item) string {
	if item.Version == "" {
		return ""
	}
	return string(r) + item.Version
}

// digest is what the index compares content with, when the version does not tell.
func (r recipe) digest(content []byte) string {
	sum := sha256.Sum256(content)
	return string(r) + hex.EncodeToString(sum[:])
}
