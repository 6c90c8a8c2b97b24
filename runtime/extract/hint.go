package extract

import (
	"mime"
	"strings"
)

// Hint is something that a source knows about a file, besides its name.
type Hint func(*hints)

type hints struct {
	mediaType string // in lower case, without parameters
	charset   string // by a server's word, which may be wrong
	encoding  string // by the user's word
	guessed   bool   // nothing but the file's head says that it is of this format
}

// MediaType passes on a server's Content-Type, with any charset. It may be
// empty or wrong: what the content plainly is counts for more.
func MediaType(contentType string) Hint {
	return func(h *hints) {
		kind, _, _ := strings.Cut(contentType, ";")
		_, parameters, _ := mime.ParseMediaType(contentType) // Broken parameters are as good as none.
		h.mediaType, h.charset = strings.ToLower(strings.TrimSpace(kind)), parameters["charset"]
	}
}

// Encoding passes on the encoding that a source states for its text, as a
// WHATWG or IANA label, or "" for none. A byte-order mark counts for more, and
// so does text that is plainly UTF-8 or UTF-16.
func Encoding(name string) Hint {
	return func(h *hints) { h.encoding = name }
}
