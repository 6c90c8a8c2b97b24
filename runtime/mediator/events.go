package mediator

import (
	"time"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/index"
)

// Events are the topics of one run, in the order that a document meets them.
type Events struct {
	DocumentListed  Topic[DocumentListed]
	EventsDropped   Topic[EventsDropped]
	BatchRead       Topic[BatchRead]
	ChunksReady     Topic[ChunksReady]
	Embedded        Topic[Embedded]
	ChunkProcessed  Topic[ChunkProcessed]
	DocumentSettled Topic[DocumentSettled]
	Heartbeat       Topic[Heartbeat]
	StateChanged    Topic[StateChanged]
}

// Identity says whose event it is.
type Identity struct {
	JobID, KnowledgeBase string
}

// Key identifies a document within its job.
type Key struct {
	Source, ID string
}

// DocumentListed is published for each document that a run finds in its first scan.
type DocumentListed struct {
	Identity
	Key
	// Outcome is Pending unless the listing alone settles the document.
	Outcome Outcome
	// Tokens are those of the version that the index holds.
	Tokens int64
}

// EventsDropped is published once the journal records what a push cost under its buffer's policy.
type EventsDropped struct {
	Identity
	Source string
	Count  int64
}

// BatchRead is published by the loader for each batch of documents that it has read.
type BatchRead struct {
	Identity
	// Number rises through a run, across restarts.
	Number    int64
	Documents []*Document
}

// ChunksReady is published by the chunker once a batch's documents have their chunks.
type ChunksReady struct {
	Identity
	Number    int64
	Documents []*Document
}

// Embedded is published for each call of the embedder that succeeded.
type Embedded struct {
	Identity
	Texts int
	// Took includes retries and waits for a rate limit.
	Took time.Duration
}

// ChunkProcessed is published once for each chunk, after the commit that decided its fate.
type ChunkProcessed struct {
	Identity
	Hash   chunk.Hash
	Tokens int64
	// Skipped says that the text was embedded before, or for another document.
	Skipped bool
	// Err is why the embedder refused the text, if it did.
	Err error
}

// DocumentSettled is published after the commit that decided a document's fate.
type DocumentSettled struct {
	Identity
	Key
	Outcome Outcome
	// Reason explains Failed and Ignored.
	Reason string
	// Listed says that a DocumentListed announced this attempt.
	Listed bool
	// Tokens are those of an Unchanged document.
	Tokens int64

	// missed says that the source did not find it, which does not prove it deleted.
	missed bool
}

// Heartbeat is published at a steady interval for as long as the run lasts, even while it is
// paused or hung: it says that the process lives, and its Status says whether the pipeline does.
type Heartbeat struct {
	Identity
	Time   time.Time
	Status Status
}

// StateChanged is published when the phase changes, or what the run waits for.
type StateChanged struct {
	Identity
	Status Status
}

// Outcome is what became of a document.
type Outcome string

// The outcomes of a document.
const (
	Pending   Outcome = "pending"
	Indexed   Outcome = "indexed"
	Unchanged Outcome = "unchanged"
	Deleted   Outcome = "deleted"
	Ignored   Outcome = "ignored"
	Failed    Outcome = "failed"
	// Vanished is a document that is gone, and of which nothing was removed from the index.
	Vanished Outcome = "vanished"
)

// Document is a document on its way through the pipeline. It belongs to one stage at a time, so a
// subscriber may read it only during its call.
type Document struct {
	// Change is what will be committed. The chunker fills in its chunks.
	index.Change
	Outcome Outcome
	// Content is the loader's text, until the chunker has cut it.
	Content extract.Content

	task   task
	missed bool
	// heldTokens are those of the version that the index holds.
	heldTokens int64
	// weight is the document's share of the window.
	weight int64
}

func (d *Document) key() Key { return Key{d.Source, d.ID} }

func (d *Document) fail(err error) {
	d.Change = index.Change{Action: index.Fail, Source: d.Source, ID: d.ID, Event: d.Event, Reason: storable(err.Error())}
	d.Outcome = Failed
}
