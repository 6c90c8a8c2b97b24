package worker

import (
	"encoding/json"
	"errors"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/classify"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/push"
)

// Drain is what one drain of a replay gave.
type Drain struct {
	// Items are the events as the trace wrote them.
	Items     []json.RawMessage `json:"items"`
	Processed int               `json:"processed"`
	Pending   int               `json:"pending"`
	Dropped   int               `json:"dropped"`
	Replaced  int               `json:"replaced"`
}

// step is a line of a trace: an ingest, or else a drain.
type step struct {
	Ingest json.RawMessage `json:"ingest"`
	Drain  *struct {
		MaxItems *int `json:"maxItems"`
	} `json:"drain"`

	item classify.Item
}

// Replay tries a buffer's policy on a trace, and returns the metrics at its end. It has no clock,
// so maxMillis plays no part.
func Replay(name string, spec v1alpha1.IngressBufferSpec, trace []byte, drained func(Drain) error) (buffer.Metrics, error) {
	p, err := policy(spec)
	if err != nil {
		return buffer.Metrics{}, err
	}
	steps, err := parseTrace(trace)
	if err != nil {
		return buffer.Metrics{}, err
	}
	b, err := buffer.New(mediator.Configure(buffer.Config[string, *step]{
		Name: name,
		Lane: func(s *step) string { return p.Classifier.Lane(s.item) },
		Key: func(s *step) (string, bool) {
			key, err := p.Classifier.Key(s.item)
			return key, err == nil
		},
	}, p))
	if err != nil {
		return buffer.Metrics{}, err
	}
	for _, s := range steps {
		if s.Drain == nil {
			b.Ingest(s)
			continue
		}
		items := []json.RawMessage{}
		stats := b.Drain(within(p.Budget, s.Drain.MaxItems), func(s *step) bool {
			items = append(items, s.Ingest)
			return true
		})
		if err := drained(Drain{items, stats.Processed, stats.Pending, stats.Dropped, stats.Replaced}); err != nil {
			return buffer.Metrics{}, err
		}
	}
	return b.Metrics(), nil
}

// within returns the stricter of a policy's budget and a drain's own.
func within(budget buffer.Budget, maxItems *int) buffer.Budget {
	switch {
	case maxItems == nil:
	case *maxItems <= 0:
		budget.MaxItems = -1 // To a buffer, 0 is no limit.
	case budget.MaxItems == 0 || *maxItems < budget.MaxItems:
		budget.MaxItems = *maxItems
	}
	return budget
}

func parseTrace(trace []byte) (steps []*step, err error) {
	lines, err := push.Lines(trace)
	if err != nil {
		return nil, err
	}
	for number, line := range lines {
		s, err := parseStep(line)
		if err != nil {
			return nil, push.LineError{Line: number, Err: err}
		}
		steps = append(steps, s)
	}
	return steps, nil
}

func parseStep(line string) (*step, error) {
	var s step
	if err := push.Decode(line, &s); err != nil {
		return nil, err
	}
	if (s.Ingest == nil) == (s.Drain == nil) {
		return nil, errors.New(`give either {"ingest": event} or {"drain": {"maxItems": N}}`)
	}
	if s.Drain != nil {
		return &s, nil
	}
	var event push.Event
	err := push.Decode(string(s.Ingest), &event)
	s.item = classify.Item{ID: event.ID, Lane: event.Lane, Size: event.Item().Size, Metadata: event.Metadata}
	return &s, err
}
