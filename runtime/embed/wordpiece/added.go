package wordpiece

import (
	"bytes"
	"slices"
	"unicode"
)

// An addedToken is matched as a whole wherever it appears, even inside a word.
type addedToken struct {
	id      int64
	content []byte
	// stripBefore and stripAfter make it swallow the spaces on that side.
	stripBefore, stripAfter bool
}

// appendID appends the token's id, if there is a token.
func (a *addedToken) appendID(ids []int64) []int64 {
	if a == nil {
		return ids
	}
	return append(ids, a.id)
}

// addedTokens finds added tokens in a text.
type addedTokens struct {
	// byFirstByte holds each list with its longest token first.
	byFirstByte [256][]*addedToken
	count       int
}

func (a *addedTokens) add(token *addedToken) {
	if len(token.content) == 0 {
		return
	}
	list := &a.byFirstByte[token.content[0]]
	at, _ := slices.BinarySearchFunc(*list, len(token.content), func(t *addedToken, size int) int {
		return size - len(t.content)
	})
	*list = slices.Insert(*list, at, token)
	a.count++
}

// cut splits text around its first added token, the longest of those that start
// there. If it has none, all of it is before.
func (a *addedTokens) cut(text []byte) (before []byte, token *addedToken, after []byte) {
	if a.count == 0 {
		return text, nil, nil
	}
	for i, b := range text {
		for _, token := range a.byFirstByte[b] {
			if !bytes.HasPrefix(text[i:], token.content) {
				continue
			}
			before, after = text[:i], text[i+len(token.content):]
			if token.stripBefore {
				before = bytes.TrimRightFunc(before, unicode.IsSpace)
			}
			if token.stripAfter {
				after = bytes.TrimLeftFunc(after, unicode.IsSpace)
			}
			return before, token, after
		}
	}
	return text, nil, nil
}
