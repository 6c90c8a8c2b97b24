package mediator

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed"
)

// linger is how long a text waits for others to fill its request.
const linger = 25 * time.Millisecond

// indexer embeds the chunks that the index lacks, and commits each document once it has them all.
//
// One goroutine owns all of its state. Requests and the commit run beside it and report back, and
// whatever becomes ready during one commit goes into the next.
type indexer struct {
	*pipeline
	batches <-chan ChunksReady
	limits  embed.Limits

	// texts holds each text from when it is found missing until its vector is committed, so that
	// no text is embedded twice.
	texts map[chunk.Hash]*text
	// queue holds the texts that are not yet in a request, the oldest first.
	queue    []*text
	requests int
	answers  chan answer

	next       commit
	committing bool
	committed  chan commitResult
	// batch is the latest to arrive, and tally is as of the last commit.
	batch int64
	tally tally
}

// text is a chunk that needs a vector.
type text struct {
	chunk.Chunk
	queued time.Time
	// needers has an entry for each place that a waiting document has the text in. The first pays.
	needers []*entry
	vector  []float32
}

// entry is a document in the indexer.
type entry struct {
	*Document
	// missing counts its chunks that await an answer.
	missing int
	// fates holds the chunks that are not simply skipped: nil for one that was embedded for this
	// document, or else why it was refused.
	fates map[chunk.Hash]error
	// paid is the tokens that were embedded for it.
	paid int64
}

type answer struct {
	texts   []*text
	vectors [][]float32
	err     error
}

func newIndexer(p *pipeline) (*indexer, error) {
	x := &indexer{
		pipeline:  p,
		batches:   inbox(&p.Events.ChunksReady),
		limits:    p.Embedder.Limits(),
		texts:     map[chunk.Hash]*text{},
		answers:   make(chan answer),
		committed: make(chan commitResult),
		tally:     tally{StartedAt: p.Status().StartedAt},
	}
	if err := json.Unmarshal(p.Index.Resumed().Tally, &x.tally); err != nil {
		return nil, fmt.Errorf("reading the checkpoint: %w", err)
	}
	return x, nil
}

func (x *indexer) run(ctx context.Context) error {
	working, stop := context.WithCancel(ctx)
	err := x.work(working)
	stop()
	x.salvage(context.WithoutCancel(ctx))
	return err
}

func (x *indexer) work(ctx context.Context) (err error) {
	for err == nil {
		lingered := x.startRequests(ctx)
		x.startCommit(ctx)
		select {
		case <-ctx.Done():
			err = context.Cause(ctx)
		case <-lingered:
		case batch := <-x.batches:
			x.batch = batch.Number
			entries := make([]*entry, len(batch.Documents))
			for i, doc := range batch.Documents {
				entries[i] = &entry{Document: doc, fates: map[chunk.Hash]error{}}
			}
			err = x.admit(ctx, entries)
		case answer := <-x.answers:
			err = x.receive(answer)
		case result := <-x.committed:
			err = x.finishCommit(ctx, result)
		}
	}
	return err
}

// salvage commits what has been paid for. Its errors only mean that a later run pays again, and
// the cause of the stop is the one worth telling.
func (x *indexer) salvage(ctx context.Context) {
	for x.requests > 0 {
		_ = x.receive(<-x.answers)
	}
	for range 2 { // The commit in hand, and one for the rest.
		if x.startCommit(ctx); x.committing && x.finishCommit(ctx, <-x.committed) != nil {
			return
		}
	}
}

// admit queues the texts that documents need, and readies the documents that need none.
func (x *indexer) admit(ctx context.Context, entries []*entry) error {
	var unknown []chunk.Chunk
	var hashes []chunk.Hash
	for _, e := range entries {
		for _, c := range e.Chunks {
			if x.texts[c.Hash] == nil {
				unknown, hashes = append(unknown, c), append(hashes, c.Hash)
			}
		}
	}
	held, err := x.Index.Holds(ctx, hashes)
	if err != nil {
		return err
	}
	now := time.Now()
	for i, c := range unknown {
		if !held[i] && x.texts[c.Hash] == nil {
			x.texts[c.Hash] = &text{Chunk: c, queued: now}
			x.queue = append(x.queue, x.texts[c.Hash])
		}
	}
	for _, e := range entries {
		for _, c := range e.Chunks {
			if t := x.texts[c.Hash]; t != nil && t.vector == nil {
				t.needers = append(t.needers, e)
				e.missing++
			}
		}
		if e.missing == 0 {
			x.next.entries = append(x.next.entries, e)
		}
	}
	return nil
}

// startRequests sends what can be sent. If texts linger, the channel tells when to call again.
func (x *indexer) startRequests(ctx context.Context) <-chan time.Time {
	// A crash loses what is asked for and not yet committed. Half as much again as can be in flight
	// keeps every request going while the last answers are written.
	atRisk := (x.limits.Concurrency + (x.limits.Concurrency+1)/2) * x.limits.BatchSize
	for len(x.queue) > 0 && x.requests < x.limits.Concurrency && len(x.texts)-len(x.queue)+x.limits.BatchSize <= atRisk {
		n := min(len(x.queue), x.limits.BatchSize)
		if rest := linger - time.Since(x.queue[0].queued); n < x.limits.BatchSize && rest > 0 {
			return time.After(rest)
		}
		texts := make([]*text, n)
		copy(texts, x.queue)
		clear(x.queue[:n])
		x.queue = x.queue[n:]
		x.requests++
		go func() { x.answers <- x.request(ctx, texts) }()
	}
	return nil
}

func (x *indexer) request(ctx context.Context, texts []*text) answer {
	if err := x.Gate(ctx); err != nil {
		return answer{err: err}
	}
	prefix := x.Embedder.Model().DocumentPrefix
	inputs := make([]string, len(texts))
	for i, t := range texts {
		inputs[i] = prefix + t.Text
	}
	vectors, err := x.embed(ctx, inputs)
	if x.Interval > 0 && errors.Is(err, embed.ErrUnavailable) { // A continuous run outlasts an outage.
		defer x.Waiting(storable(err.Error()))()
		for errors.Is(err, embed.ErrUnavailable) {
			if err = cmp.Or(sleep(ctx, retryInterval), x.Gate(ctx)); err == nil {
				vectors, err = x.embed(ctx, inputs)
			}
		}
	}
	return answer{texts, vectors, err}
}

func (x *indexer) embed(ctx context.Context, inputs []string) ([][]float32, error) {
	began := time.Now()
	vectors, err := x.Embedder.Embed(ctx, inputs)
	if err == nil {
		x.Events.Embedded.publish(ctx, Embedded{x.id, len(inputs), time.Since(began)})
	}
	return vectors, err
}

// receive hands an answer to the documents that wait for it.
func (x *indexer) receive(a answer) error {
	x.requests--
	refusals, partial := errors.AsType[embed.Refusals](a.err)
	if a.err != nil && !partial {
		return a.err
	}
	if len(a.vectors) != len(a.texts) {
		return fmt.Errorf("the embedder gave %d vectors for %d texts", len(a.vectors), len(a.texts))
	}
	for i, t := range a.texts {
		refusal := refusals[i]
		if refusal == nil {
			t.vector = a.vectors[i]
			t.needers[0].fates[t.Hash] = nil
			t.needers[0].paid += int64(t.Tokens)
			x.next.texts = append(x.next.texts, t)
		} else {
			delete(x.texts, t.Hash)
		}
		for _, e := range t.needers {
			if refusal != nil {
				e.fates[t.Hash] = refusal
			}
			if e.missing--; e.missing == 0 {
				x.next.entries = append(x.next.entries, e)
			}
		}
		t.needers = nil
	}
	return nil
}
