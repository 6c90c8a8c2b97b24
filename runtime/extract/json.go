package extract

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

var errNotRecords = errors.New("not a JSON object or array")

// readJSON writes JSON and JSON Lines as "key: value" lines, in the file's
// order. What only resembles JSON is kept as it is written.
func readJSON(ctx context.Context, f file) (Content, error) {
	text, err := f.text("")
	if err != nil {
		return Content{}, err
	}
	r := records{writer: newWriter(ctx), decoder: json.NewDecoder(watched{ctx.Err, strings.NewReader(text)})}
	r.decoder.UseNumber()
	switch err := r.all(isJSONLines(text)); {
	case err == nil || r.err != nil:
		return r.finish()
	case ctx.Err() != nil:
		return Content{}, ctx.Err()
	case !f.guessed && (errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)):
		return Content{}, fmt.Errorf("line %d: the file ends inside a JSON value, so it is cut short: restore it",
			lineAfter(strings.TrimSpace(text)))
	}
	return Content{Text: text}, nil
}

// records flattens JSON. A record is a line of JSON Lines, an element of an
// outermost array, or what lies between such arrays.
type records struct {
	*writer
	decoder *json.Decoder
	path    []byte // the keys that lead to the value being read
	record  []byte
	// listing is set while the last line of record is a list that may go on.
	listing bool
}

func (r *records) all(lines bool) error {
	for {
		token, err := r.decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if _, container := token.(json.Delim); !container {
			return errNotRecords
		}
		// The arrays in a line of JSON Lines belong to its record.
		if err := r.value(token, 1, lines); err != nil {
			return err
		}
		r.endRecord()
	}
}

// value reads the value that starts with token. whole forbids to end a record in it.
func (r *records) value(token json.Token, depth int, whole bool) error {
	open, container := token.(json.Delim)
	if !container {
		r.scalar(token)
		return r.room(len(r.record))
	}
	if depth > maxDepth {
		r.err = fmt.Errorf("the JSON is nested over %d deep: flatten it", maxDepth)
		return r.err
	}
	r.listing = false
	parent := len(r.path)
	for i := 1; r.decoder.More(); i++ {
		token, err := r.decoder.Token()
		switch {
		case err != nil:
		case open == '{':
			err = r.member(token, depth, whole)
		default:
			err = r.element(token, i, depth, whole)
		}
		if r.path = r.path[:parent]; err != nil {
			return err
		}
	}
	r.listing = false
	_, err := r.decoder.Token()
	return err
}

func (r *records) member(key json.Token, depth int, whole bool) error {
	if len(r.path) > 0 {
		r.path = append(r.path, '.')
	}
	name, _ := key.(string) // The decoder allows nothing else here.
	r.path, r.listing = append(r.path, name...), false
	token, err := r.decoder.Token()
	if err != nil {
		return err
	}
	return r.value(token, depth+1, whole)
}

func (r *records) element(token json.Token, number, depth int, whole bool) error {
	if _, container := token.(json.Delim); !container {
		r.listing = r.scalar(token) && len(r.path) > 0 || r.listing
		return r.room(len(r.record))
	}
	if whole {
		r.path = fmt.Appendf(r.path, "[%d]", number)
		return r.value(token, depth+1, true)
	}
	// A record has no number, so that adding one does not change those after it.
	r.endRecord()
	err := r.value(token, depth+1, true)
	r.endRecord()
	return err
}

// scalar reports whether the value said anything.
func (r *records) scalar(token json.Token) bool {
	var value string
	switch token := token.(type) {
	case string:
		value = strings.TrimSpace(token)
	case json.Number:
		value = token.String()
	case bool:
		value = strconv.FormatBool(token)
	}
	switch {
	case value == "":
		return false
	case r.listing:
		r.record = append(r.record[:len(r.record)-1], ", "...)
	case len(r.path) > 0:
		r.record = append(append(r.record, r.path...), ": "...)
	}
	r.record = append(append(r.record, value...), '\n')
	return true
}

func (r *records) endRecord() {
	r.block(string(r.record))
	r.record, r.listing = r.record[:0], false
}

// isJSONLines reports whether the first line of text is a value, and more follows.
func isJSONLines(text string) bool {
	first, _, more := strings.Cut(strings.TrimSpace(text), "\n")
	return more && json.Valid([]byte(first))
}
