package v1alpha1

import (
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// IngestionJobStatus is the state of a job's current run.
type IngestionJobStatus struct {
	// ObservedGeneration is the generation that this status describes; -1 until an operator has
	// seen the job.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Phase is where the run stands.
	// +optional
	Phase Phase `json:"phase,omitempty"`

	// Run identifies the run, and what it was started for.
	// +optional
	Run Run `json:"run,omitzero"`

	// LastHandledRun is the last value of the annotation ingest.sluice.dev/run that started a run.
	// +optional
	LastHandledRun string `json:"lastHandledRun,omitempty"`

	// NextRunAt is when the schedule is next due. It is absent while the job is paused or canceled.
	// +optional
	NextRunAt *metav1.Time `json:"nextRunAt,omitempty"`

	// Image is what the latest workers ran.
	// +optional
	Image string `json:"image,omitempty"`

	// Service names the workers' Service, and the Secret that holds its bearer token.
	// +optional
	Service string `json:"service,omitempty"`

	// StartedAt is when a worker first took up the run.
	// +optional
	StartedAt *metav1.Time `json:"startedAt,omitempty"`

	// FinishedAt is when the run completed, failed or was canceled.
	// +optional
	FinishedAt *metav1.Time `json:"finishedAt,omitempty"`

	// LastError is the cause of a failed run, or else the latest fault of the whole job.
	// +optional
	LastError string `json:"lastError,omitempty"`

	// Counters tell what the run has done so far.
	// +optional
	Counters Counters `json:"counters"`

	// RecentFailures are the last documents that failed. The index keeps them all.
	// +kubebuilder:validation:MaxItems=10
	// +listType=atomic
	// +optional
	RecentFailures []Failure `json:"recentFailures,omitempty"`

	// Conditions are Ready, Reconciling, Stalled, Complete, Failed, Degraded and HeartbeatHealthy.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`
}

// Ready reports whether the Ready condition is true.
func (s IngestionJobStatus) Ready() bool {
	return meta.IsStatusConditionTrue(s.Conditions, ConditionReady)
}

// MaxRecentFailures is the most failures that a status lists.
const MaxRecentFailures = 10

// Run identifies one run of a job.
type Run struct {
	// ID is in the name of the run's batch Job, and in its workers' reports.
	ID string `json:"id"`

	// SpecHash is the hash of the spec that the run was started for.
	SpecHash string `json:"specHash"`

	// Since is when the operator first saw the run under way, or over. The schedule counts from it.
	// +optional
	Since *metav1.Time `json:"since,omitempty"`
}

// Phase is where a run stands.
// +kubebuilder:validation:Enum=NotStarted;Running;Paused;Completed;Failed;Canceled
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

// Finished reports whether the run is over.
func (p Phase) Finished() bool {
	return p == PhaseCompleted || p == PhaseFailed || p == PhaseCanceled
}

// Counters tell what a run has done so far.
type Counters struct {
	// DocsSeen counts the documents found in the sources.
	// +optional
	DocsSeen int64 `json:"docsSeen"`
	// DocsIndexed counts the new and changed documents that were committed.
	// +optional
	DocsIndexed int64 `json:"docsIndexed"`
	// DocsUnchanged counts the documents that the index already held as they are.
	// +optional
	DocsUnchanged int64 `json:"docsUnchanged"`
	// DocsDeleted counts the documents removed from the index.
	// +optional
	DocsDeleted int64 `json:"docsDeleted"`
	// DocsIgnored counts the files of a kind that Sluice does not read.
	// +optional
	DocsIgnored int64 `json:"docsIgnored"`
	// DocsError counts the documents that failed, and keep their previous version.
	// +optional
	DocsError int64 `json:"docsError"`
	// DocsDropped counts the pushed documents that a buffer dropped.
	// +optional
	DocsDropped int64 `json:"docsDropped"`
	// ChunksSeen counts the chunks cut from new and changed documents.
	// +optional
	ChunksSeen int64 `json:"chunksSeen"`
	// ChunksProcessed counts the chunks that were embedded and committed.
	// +optional
	ChunksProcessed int64 `json:"chunksProcessed"`
	// ChunksSkipped counts the chunks whose text already had a vector.
	// +optional
	ChunksSkipped int64 `json:"chunksSkipped"`
	// ChunksError counts the chunks that the embedder refused.
	// +optional
	ChunksError int64 `json:"chunksError"`
	// TokensEmbedded counts the tokens of the chunks that were embedded. Where chunks are measured in
	// characters it is an estimate: a quarter of those.
	// +optional
	TokensEmbedded int64 `json:"tokensEmbedded"`
	// TokensSaved counts, likewise, the tokens of the skipped chunks and the unchanged documents.
	// +optional
	TokensSaved int64 `json:"tokensSaved"`
}

// Add adds another worker's counters to these.
func (c *Counters) Add(other Counters) {
	c.DocsSeen += other.DocsSeen
	c.DocsIndexed += other.DocsIndexed
	c.DocsUnchanged += other.DocsUnchanged
	c.DocsDeleted += other.DocsDeleted
	c.DocsIgnored += other.DocsIgnored
	c.DocsError += other.DocsError
	c.DocsDropped += other.DocsDropped
	c.ChunksSeen += other.ChunksSeen
	c.ChunksProcessed += other.ChunksProcessed
	c.ChunksSkipped += other.ChunksSkipped
	c.ChunksError += other.ChunksError
	c.TokensEmbedded += other.TokensEmbedded
	c.TokensSaved += other.TokensSaved
}

// Failure is a document that is not in the index as its source has it.
type Failure struct {
	// Source is the name of the document's source.
	Source string `json:"source"`
	// Document is the document's id.
	Document string `json:"document"`
	// Reason says what went wrong.
	Reason string `json:"reason"`
}
