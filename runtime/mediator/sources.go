package mediator

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sluice-operator/sluice/runtime/source"
)

// Source is a source with the job's rules for it.
type Source struct {
	// Source is nil if Push is set: the documents are then those in the index's journal.
	source.Source
	Push bool
	Name string
	// Field is where the user described the source, for messages.
	Field           string
	MaxDocumentSize int64
	// Encoding is that of its text, or is empty if that is to be detected.
	Encoding string
	// Location is what its documents' links are made from, beside their ids. Under another they are
	// read again, though their versions be the same.
	Location string
	// Prune removes documents that a whole listing lacks; AllowEmpty, even if it lacks them all.
	Prune, AllowEmpty bool
	// Buffer names the policy that its documents wait under, or is empty for the default.
	Buffer string
	// Priority puts its documents ahead of those of lower sources.
	Priority int

	*sourceState
}

// sourceState is what a run keeps for a source.
type sourceState struct {
	queue *queue
	// inherited is the last event that was journaled before this process began.
	inherited int64
	pushing   sync.Mutex
	// appended tells the tail of a shared journal that there is news.
	appended chan struct{}

	// filled says that the last listing had a document.
	filled atomic.Bool

	// scanning allows one scan at a time, and guards the rest. It is a channel so that waiting for
	// it can be given up.
	scanning chan struct{}
	// announced says that a scan has published the source's DocumentListed events.
	announced bool
	// failed holds the version of each failed document that the last scan met.
	failed map[string]string
}

// allSources returns the job's sources, and after them an empty one for each that the job once had,
// so that its documents are pruned. A former push source keeps its journal, which is the only copy:
// with its name, its documents come back.
func (p Parts) allSources(ctx context.Context) ([]*Source, error) {
	former, err := p.Index.Sources(ctx)
	var sources []*Source
	for _, src := range p.Sources {
		if src.Push {
			src.Source = p.Index.Journal(src.Name)
		}
		sources = append(sources, &src)
		former = slices.DeleteFunc(former, func(name string) bool { return name == src.Name })
	}
	removed := vacated{current: sources}
	for _, name := range former {
		sources = append(sources, &Source{Source: removed, Name: name, Field: "spec.sources", Prune: true, AllowEmpty: true})
	}
	for _, src := range sources {
		src.sourceState = &sourceState{scanning: make(chan struct{}, 1), appended: make(chan struct{}, 1)}
	}
	return sources, err
}

// vacated stands for a source that is no longer in the spec. It is listed after those that are.
type vacated struct {
	source.Memory
	current []*Source
}

func (v vacated) List(context.Context, func(source.Item) error) error {
	if slices.ContainsFunc(v.current, func(src *Source) bool { return src.filled.Load() || src.AllowEmpty || src.Push }) {
		return nil
	}
	return errors.New("it has left the spec, and no other source lists a document; " +
		"check their locations and patterns, or set allowEmpty on one to empty the index")
}

// openSources gives the sources their queues.
func (p *pipeline) openSources(ctx context.Context) (err error) {
	if p.sources, err = p.allSources(ctx); err != nil {
		return err
	}
	for _, src := range p.sources {
		if src.Push {
			err = p.openJournal(ctx, src)
		}
		if err := errors.Join(err, p.awaitPolicy(ctx, src.Buffer)); err != nil {
			return err
		}
		p.backlog.open(src)
	}
	return nil
}

func (p *pipeline) openJournal(ctx context.Context, src *Source) (err error) {
	journal := p.Index.Journal(src.Name)
	if src.inherited, err = journal.Last(ctx); err != nil {
		return err
	}
	dropped, err := journal.Dropped(ctx)
	p.metrics.update(func() { p.metrics.counters.DocsDropped += dropped })
	return err
}
