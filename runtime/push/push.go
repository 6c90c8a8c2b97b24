// Package push reads the events that clients push: JSON lines of {id, text, lane, metadata, delete}.
package push

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strings"

	strictjson "sigs.k8s.io/json"

	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// The limits of a request.
const (
	// MaxRequest is in bytes.
	MaxRequest = 32 << 20
	// maxMetadata is in bytes of JSON. A buffer holds the metadata of every pending event.
	maxMetadata = 64 << 10
	maxLane     = 63
	maxDepth    = 512
)

// LineError is the fault of one line.
type LineError struct {
	// Line counts from 1, blank lines included.
	Line int
	Err  error
}

func (e LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e LineError) Unwrap() error { return e.Err }

// Lines yields the lines of a file that are not blank, with their numbers. The file may be in any
// encoding that a document may.
func Lines(data []byte) (iter.Seq2[int, string], error) {
	text, err := extract.Decode(data)
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			// Files that were joined have a byte-order mark at the start of each.
			if line = strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF")); line != "" && !yield(number, line) {
				return
			}
		}
	}, err
}

// Parse returns the events of a request and the line of each, or the first fault.
func Parse(data []byte) (events []index.Event, lines []int, err error) {
	all, err := Lines(data)
	if err != nil {
		return nil, nil, err
	}
	for number, line := range all {
		event, err := parseLine(line)
		if err != nil {
			return nil, nil, LineError{number, err}
		}
		events, lines = append(events, event), append(lines, number)
	}
	return events, lines, nil
}

// Event is an event as it is written.
type Event struct {
	ID       string         `json:"id"`
	Text     *string        `json:"text"`
	Lane     string         `json:"lane"`
	Metadata map[string]any `json:"metadata"`
	Delete   bool           `json:"delete"`
}

// Item returns what a buffer sees of the event.
func (e Event) Item() source.Item {
	item := source.Item{ID: e.ID, Lane: e.Lane, Metadata: e.Metadata, Deleted: e.Delete}
	if e.Text != nil {
		item.Size = int64(len(*e.Text))
	}
	return item
}

// wrongType matches the decoder's message, which speaks of Go.
var wrongType = regexp.MustCompile(`cannot unmarshal (\w+).* field \w*\.(\S+) of type \*?(map|\w+)`)

// Decode reads one JSON object into value, and refuses a field that is unknown or given twice.
func Decode(line string, value any) error {
	if !strings.HasPrefix(line, "{") {
		return errors.New("each line must be one JSON object")
	}
	strict, err := strictjson.UnmarshalStrict([]byte(line), value)
	if err == nil {
		return errors.Join(strict...)
	}
	if m := wrongType.FindStringSubmatch(err.Error()); m != nil {
		return fmt.Errorf("%s must be a JSON %s, not %s", m[2], strings.Replace(m[3], "map", "object", 1), m[1])
	}
	return fmt.Errorf("each line must be one JSON object: %w", err)
}

func parseLine(line string) (index.Event, error) {
	var e Event
	if err := Decode(line, &e); err != nil {
		return index.Event{}, fmt.Errorf("%w; an event has id, text, lane, metadata and delete", err)
	}
	if err := e.check(); err != nil {
		return index.Event{}, err
	}
	event := index.Event{Item: e.Item()}
	if !e.Delete {
		event.Text = *e.Text
	}
	return event, nil
}

func (e Event) check() error {
	switch {
	case e.ID == "":
		return errors.New("id is missing or empty")
	case len(e.ID) > source.MaxIDLength:
		return fmt.Errorf("id has %d bytes, over the limit of %d", len(e.ID), source.MaxIDLength)
	case len(e.Lane) > maxLane:
		return fmt.Errorf("lane has %d bytes, over the limit of %d", len(e.Lane), maxLane)
	case strings.Contains(e.ID+e.Lane, "\x00"):
		return errors.New("id and lane must not hold NUL")
	case e.Text == nil && !e.Delete:
		return errors.New("text is missing; to remove the document, set delete to true")
	case e.Delete && e.Item().Size > 0:
		return errors.New("give either text or delete")
	}
	switch size, depth := measure(e.Metadata); {
	case size > maxMetadata:
		return fmt.Errorf("metadata is over the limit of %d KiB", maxMetadata>>10)
	case depth > maxDepth:
		return fmt.Errorf("metadata is nested over the limit of %d deep", maxDepth)
	}
	return nil
}

// measure returns about how long a decoded value is as compact JSON, and how deep it nests.
func measure(value any) (size, depth int) {
	add := func(key string, member any) {
		s, d := measure(member)
		size, depth = size+len(key)+s+1, max(depth, d)
	}
	switch value := value.(type) {
	case string:
		return len(value) + 2, 0
	case []any:
		for _, member := range value {
			add("", member)
		}
	case map[string]any:
		for key, member := range value {
			add(key, member)
		}
	default:
		return 1, 0
	}
	return size + 1, depth + 1
}
