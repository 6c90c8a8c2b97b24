package mediator

import (
	"context"
	"errors"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/source"
)

// batchDocuments is the most documents in a batch.
const batchDocuments = 64

// loader drains the backlog into batches of documents that have been read.
type loader struct {
	*pipeline
	// concurrency is how many documents are read at once.
	concurrency int

	// number is that of the last batch published. The rest describe the one being gathered.
	number int64
	batch  []*Document
	size   int64
	reads  *errgroup.Group
}

func newLoader(p *pipeline) *loader {
	return &loader{pipeline: p, concurrency: concurrency(p.Sources), number: p.Index.Resumed().Batch}
}

func concurrency(sources []Source) int {
	n := runtime.GOMAXPROCS(0)
	for _, src := range sources {
		if remote, ok := src.Source.(source.Remote); ok {
			n = max(n, remote.Concurrency())
		}
	}
	return n
}

func (l *loader) run(ctx context.Context) error {
	for {
		if err := errors.Join(l.backlog.wait(ctx), l.window.wait(ctx)); err != nil {
			return err
		}
		if err := l.Gate(ctx); err != nil {
			return err
		}
		began := time.Now()
		if err := l.drain(ctx); err != nil {
			return err
		}
		if rest := l.Tick - time.Since(began); rest > 0 {
			if err := sleep(ctx, rest); err != nil {
				return err
			}
		}
	}
}

// drain reads one batch or, under a budget, as many as that allows.
func (l *loader) drain(ctx context.Context) (err error) {
	budget := l.Budget
	budget.Now = time.Now
	l.backlog.drain(budget, func(t task) bool {
		room := l.start(ctx, t)
		if !room && l.Tick > 0 {
			if err = l.publish(ctx); err == nil {
				err = l.window.wait(ctx)
			}
			room = err == nil
		}
		return room && !l.isPaused()
	})
	if err != nil {
		return err
	}
	return l.publish(ctx)
}

// start begins to read a document beside a few others, and reports whether the batch has room for more.
func (l *loader) start(ctx context.Context, t task) bool {
	if l.reads == nil {
		l.reads = &errgroup.Group{}
		l.reads.SetLimit(l.concurrency)
	}
	doc := &Document{Change: index.Change{Source: t.source.Name, ID: t.ID}, task: t}
	l.batch, l.size = append(l.batch, doc), l.size+t.Size
	l.activity.stir(1, 0)
	room := l.window.weigh(doc, documentWeight+t.Size)
	l.reads.Go(func() error {
		if err := l.Gate(ctx); err != nil {
			return err
		}
		err := l.reader.load(ctx, doc)
		l.window.weigh(doc, documentWeight+int64(len(doc.Content.Text)))
		return err
	})
	// A batch takes only a part of the window, so that every stage has one to work on.
	return room && len(l.batch) < batchDocuments && l.size < l.Window/8
}

// publish passes the batch on, once all of it has been read.
func (l *loader) publish(ctx context.Context) error {
	batch, reads := l.batch, l.reads
	l.batch, l.size, l.reads = nil, 0, nil
	if len(batch) == 0 {
		return nil
	}
	if err := reads.Wait(); err != nil {
		return err
	}
	if err := l.Gate(ctx); err != nil {
		return err
	}
	l.number++
	l.Events.BatchRead.publish(ctx, BatchRead{l.id, l.number, batch})
	return nil
}
