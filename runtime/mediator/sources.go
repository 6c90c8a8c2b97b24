package mediator

import (
	"context"
	"errors"
	"slices"
	"sync"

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

	// scanning allows one scan at a time, and guards announced. It is a channel so that waiting for
	// it can be given up.
	scanning chan struct{}
	// announced says that a scan has published the source's DocumentListed events.
	announced bool
}

// openSources gives the job's sources their queues and journals, and adds an empty source for each
// that the job once had, so that its documents are pruned.
func (p *pipeline) openSources(ctx context.Context) error {
	former, err := p.Index.Sources(ctx)
	if err != nil {
		return err
	}
	sources := slices.Clone(p.Sources)
	for _, name := range former {
		if !slices.ContainsFunc(sources, func(src Source) bool { return src.Name == name }) {
			sources = append(sources, Source{Source: source.Memory{}, Name: name, Prune: true, AllowEmpty: true})
		}
	}
	var pushed []string
	for _, src := range sources {
		src.sourceState = &sourceState{scanning: make(chan struct{}, 1)}
		if src.Push {
			pushed = append(pushed, src.Name)
			err = p.openJournal(ctx, &src)
		}
		if err := errors.Join(err, p.awaitPolicy(ctx, src.Buffer)); err != nil {
			return err
		}
		p.backlog.open(&src)
		p.sources = append(p.sources, &src)
	}
	return p.Index.KeepJournals(ctx, pushed)
}

func (p *pipeline) openJournal(ctx context.Context, src *Source) (err error) {
	journal := p.Index.Journal(src.Name)
	src.Source = journal
	if src.inherited, err = journal.Last(ctx); err != nil {
		return err
	}
	dropped, err := journal.Dropped(ctx)
	p.metrics.update(func() { p.metrics.counters.DocsDropped += dropped })
	return err
}
