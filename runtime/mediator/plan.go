package mediator

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/index"
)

// Plan is what a run would do, if its sources stayed as they are and the embedder refused nothing.
type Plan struct {
	Add    []Planned `json:"add"`
	Change []Planned `json:"change"`
	Delete []Planned `json:"delete"`
	Fail   []Planned `json:"fail"`

	Unchanged int64 `json:"unchanged"`
	Ignored   int64 `json:"ignored"`
	// Chunks and Tokens are those that would be embedded.
	Chunks int64 `json:"chunks"`
	Tokens int64 `json:"tokens"`
}

// Planned is a document in a Plan.
type Planned struct {
	Source   string `json:"source"`
	Document string `json:"document"`
	Reason   string `json:"reason,omitempty"`
}

// planner gathers a Plan from several goroutines.
type planner struct {
	Parts
	mu   sync.Mutex
	plan Plan
	// paid holds the texts that the plan has counted.
	paid map[chunk.Hash]bool
}

// MakePlan lists, reads and cuts the documents with the code of a run, and neither embeds nor writes.
func MakePlan(ctx context.Context, parts Parts) (Plan, error) {
	p := &planner{Parts: parts, paid: map[chunk.Hash]bool{}, plan: Plan{Add: []Planned{}, Change: []Planned{}, Delete: []Planned{}, Fail: []Planned{}}}
	sources, err := parts.allSources(ctx)
	if err != nil {
		return Plan{}, err
	}
	reader := parts.reader()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(concurrency(parts.Sources))
	for _, src := range sources {
		if err = reader.compare(ctx, src, nil, func(t task, outcome Outcome, record index.Record) error {
			doc := &Document{Change: index.Change{Source: src.Name, ID: t.ID}, Outcome: outcome, task: t}
			group.Go(func() error { return p.consider(ctx, reader, doc, record) })
			return nil
		}); err != nil {
			break
		}
	}
	err = cmp.Or(group.Wait(), err)
	for _, list := range [][]Planned{p.plan.Add, p.plan.Change, p.plan.Delete, p.plan.Fail} {
		slices.SortFunc(list, func(a, b Planned) int {
			return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.Document, b.Document))
		})
	}
	return p.plan, err
}

func (p *planner) consider(ctx context.Context, reader reader, doc *Document, record index.Record) error {
	if doc.Outcome == Pending {
		if err := reader.load(ctx, doc); err != nil {
			return err
		}
	}
	var hashes []chunk.Hash
	if doc.Action == index.Put {
		doc.Chunks = p.Splitter.Split(doc.Content)
	}
	for _, c := range doc.Chunks {
		hashes = append(hashes, c.Hash)
	}
	held, err := p.Index.Holds(ctx, hashes)

	p.mu.Lock()
	defer p.mu.Unlock()
	for i, c := range doc.Chunks {
		if !held[i] && !p.paid[c.Hash] {
			p.paid[c.Hash] = true
			p.plan.Chunks++
			p.plan.Tokens += int64(c.Tokens)
		}
	}
	planned := Planned{doc.Source, doc.ID, doc.Reason}
	switch {
	case doc.Outcome == Indexed && record.Held:
		p.plan.Change = append(p.plan.Change, planned)
	case doc.Outcome == Indexed:
		p.plan.Add = append(p.plan.Add, planned)
	case doc.Outcome == Deleted:
		p.plan.Delete = append(p.plan.Delete, planned)
	case doc.Outcome == Failed:
		p.plan.Fail = append(p.plan.Fail, planned)
	case doc.Outcome == Unchanged:
		p.plan.Unchanged++
	case doc.Outcome == Ignored:
		p.plan.Ignored++
	}
	return err
}
