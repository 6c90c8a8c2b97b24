package source

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// escapeName makes an id of a file's path. Ids must be UTF-8 for JSON and for Postgres, so any
// other byte is spelt as \xNN.
func escapeName(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	var id strings.Builder
	for name != "" {
		r, size := utf8.DecodeRuneInString(name)
		if r == utf8.RuneError && size == 1 || r == '\\' {
			fmt.Fprintf(&id, `\x%02x`, name[0])
		} else {
			id.WriteString(name[:size])
		}
		name = name[size:]
	}
	return id.String()
}

var escapedByte = regexp.MustCompile(`\\x[0-9a-f]{2}`)

// unescapeName finds the path of an id. A file that really has \xNN in its name comes first.
func unescapeName(root *os.Root, id string) string {
	if !strings.Contains(id, `\x`) {
		return id
	}
	name := escapedByte.ReplaceAllStringFunc(id, func(escape string) string {
		value, _ := strconv.ParseUint(escape[2:], 16, 8) // The pattern admits only two hex digits.
		return string([]byte{byte(value)})
	})
	if _, err := root.Lstat(id); err == nil || escapeName(name) != id {
		return id
	}
	return name
}
