package mediator

import "time"

// Phase is where a run stands.
type Phase string

// The phases of a run.
const (
	PhaseNotStarted Phase = "NotStarted"
	PhaseRunning    Phase = "Running"
	PhasePaused     Phase = "Paused"
	PhaseCompleted  Phase = "Completed"
	PhaseFailed     Phase = "Failed"
	PhaseCanceled   Phase = "Canceled"
)

func (p Phase) finished() bool { return p == PhaseCompleted || p == PhaseFailed || p == PhaseCanceled }

// Status is a run's state at one moment.
type Status struct {
	Phase                 Phase
	StartedAt, FinishedAt time.Time
	// LastError is why the run failed or, while a continuous one lasts, why a source cannot be listed.
	LastError string
	// CaughtUp says that a continuous run has been in step with all its sources.
	CaughtUp bool
	Counters Counters
	// RecentFailures are the last few, the newest last.
	RecentFailures []Failure
	// ChunksPerSecond and DocsPerSecond are the rates at which this process has settled them.
	ChunksPerSecond, DocsPerSecond float64

	// Waiting says what holds the run up, if that is something outside it.
	Waiting string
	// Working says that the run has work, and waits for nothing.
	Working bool
	// LastProgress is when it last got somewhere, or began to have work. If that is long ago while
	// it is Working, it has hung.
	LastProgress time.Time
	// LastHeartbeat is when the last Heartbeat was published, or else when the run began.
	LastHeartbeat time.Time
	// LastCommit is when this run last added or removed content, in this process or an earlier one,
	// or caught up.
	LastCommit time.Time
}

// Counters tell what a run has done. At its end, every document seen is indexed, unchanged, ignored
// or in error, and every chunk seen is processed, skipped or in error.
type Counters struct {
	DocsSeen        int64
	DocsIndexed     int64
	DocsUnchanged   int64
	DocsDeleted     int64
	DocsIgnored     int64
	DocsError       int64
	DocsDropped     int64
	ChunksSeen      int64
	ChunksProcessed int64
	ChunksSkipped   int64
	ChunksError     int64
	// TokensEmbedded were paid for. TokensSaved are those of skipped chunks and unchanged documents.
	TokensEmbedded int64
	TokensSaved    int64
}

// Failure is a document that could not be indexed.
type Failure struct {
	Source, Document, Reason string
}

// tally is the part of a run's account that a restart could not work out by listing again. It is
// saved with each commit.
type tally struct {
	StartedAt       time.Time `json:"startedAt"`
	LastCommit      time.Time `json:"lastCommit,omitzero"`
	DocsDeleted     int64     `json:"docsDeleted"`
	ChunksProcessed int64     `json:"chunksProcessed"`
	ChunksSkipped   int64     `json:"chunksSkipped"`
	TokensEmbedded  int64     `json:"tokensEmbedded"`
	TokensSaved     int64     `json:"tokensSaved"`
}
