package v1alpha1

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// IngestionJob keeps a vector index in step with a set of documents.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=ij;ijob,categories=sluice
// +kubebuilder:printcolumn:name="Phase",type=string,JSONPath=`.status.phase`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Docs",type=integer,JSONPath=`.status.counters.docsSeen`
// +kubebuilder:printcolumn:name="Indexed",type=integer,JSONPath=`.status.counters.docsIndexed`
// +kubebuilder:printcolumn:name="Failed",type=integer,JSONPath=`.status.counters.docsError`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
// +kubebuilder:printcolumn:name="Knowledge Base",type=string,JSONPath=`.spec.knowledgeBase`,priority=1
// +kubebuilder:printcolumn:name="Embedded",type=integer,JSONPath=`.status.counters.chunksProcessed`,priority=1
// +kubebuilder:printcolumn:name="Next Run",type=string,JSONPath=`.status.nextRunAt`,priority=1
// +kubebuilder:printcolumn:name="Heartbeat",type=string,JSONPath=`.status.conditions[?(@.type=="HeartbeatHealthy")].status`,priority=1
type IngestionJob struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Spec says what to index, how and where.
	Spec IngestionJobSpec `json:"spec"`

	// Status is the state of the current run. Only the operator writes it.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status IngestionJobStatus `json:"status,omitzero"`
}

// IngestionJobList is a list of IngestionJobs.
//
// +kubebuilder:object:root=true
type IngestionJobList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []IngestionJob `json:"items"`
}

// IngestionJobSpec says what to index, how and where. A change starts a new run, unless it is to
// paused, canceled, schedule, timeZone or deletionPolicy.
//
// +kubebuilder:validation:XValidation:rule="self.workers == 1 || has(self.index) && has(self.index.postgres)",message="SQLite has one writer: set workers to 1, or use index.postgres",fieldPath=".workers"
// +kubebuilder:validation:XValidation:rule="self.mode == 'continuous' || !self.sources.exists(s, has(s.push))",message="a push source needs a worker that stays: set mode to continuous",fieldPath=".mode"
// +kubebuilder:validation:XValidation:rule="self.mode == 'continuous' || !has(self.interval)",message="interval is for continuous jobs: set mode to continuous, or use schedule",fieldPath=".interval"
// +kubebuilder:validation:XValidation:rule="self.mode != 'continuous' || !has(self.schedule)",message="a continuous job never ends, so it has no schedule: use interval, or set mode to once",fieldPath=".schedule"
// +kubebuilder:validation:XValidation:rule="has(self.schedule) || !has(self.timeZone)",message="timeZone is for a schedule: add one, or remove timeZone",fieldPath=".timeZone"
type IngestionJobSpec struct {
	// KnowledgeBase names the index that this job writes to. Several jobs may share one.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:XValidation:rule="self.matches('^[a-zA-Z0-9]([-a-zA-Z0-9_.]*[a-zA-Z0-9])?$')",message="use letters, digits, '-', '_' and '.', with a letter or digit at each end"
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="knowledgeBase cannot change: create another job for another knowledge base"
	KnowledgeBase string `json:"knowledgeBase"`

	// Mode is once, to index the sources and complete, or continuous, to keep following them.
	// +kubebuilder:default=once
	// +optional
	Mode Mode `json:"mode,omitempty"`

	// Schedule runs a once job again, with no pods in between: five cron fields, or @hourly, @daily,
	// @weekly, @monthly, @yearly or "@every 90m". Runs never overlap, and missed ones count as one.
	// +kubebuilder:validation:MaxLength=256
	// +kubebuilder:validation:XValidation:rule="self.matches('^@(hourly|daily|midnight|weekly|monthly|yearly|annually|every ([0-9]{1,6}[smh]){1,3})$') || self.matches('(?i)^([*?]|[0-5]?[0-9](-[0-5]?[0-9])?)(/[1-9][0-9]*)?(,([*?]|[0-5]?[0-9](-[0-5]?[0-9])?)(/[1-9][0-9]*)?)* +([*?]|([01]?[0-9]|2[0-3])(-([01]?[0-9]|2[0-3]))?)(/[1-9][0-9]*)?(,([*?]|([01]?[0-9]|2[0-3])(-([01]?[0-9]|2[0-3]))?)(/[1-9][0-9]*)?)* +[-*?,/0-9]+ +[-*?,/0-9a-z]+ +[-*?,/0-6a-z]+$')",message="use five cron fields (minute, hour, day, month, weekday from 0 to 6) such as '0 3 * * *', or @daily; a time zone goes in timeZone"
	// +optional
	Schedule string `json:"schedule,omitempty"`

	// TimeZone is that of the schedule, such as Europe/Berlin. The default is UTC.
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self.matches('^[A-Z]') && self != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self) >= 0",message="use a name from the IANA database, such as Europe/Berlin"
	// +optional
	TimeZone string `json:"timeZone,omitempty"`

	// Interval is the time between the scans of a continuous job. The default is 5m.
	// +optional
	Interval *Duration `json:"interval,omitempty"`

	// Paused parks the workers where they are, until it is cleared. Leave it out of Git to set it
	// by hand.
	// +optional
	Paused bool `json:"paused,omitempty"`

	// Canceled ends the current run for good, and wins over paused. Clearing it starts a new run.
	// Leave it out of Git to set it by hand.
	// +optional
	Canceled bool `json:"canceled,omitempty"`

	// Sources are the places that documents come from.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:XValidation:rule="size(self) > 0",message="give at least one source"
	Sources []Source `json:"sources"`

	// Budget paces the job, over all of its buffers. Without one it goes as fast as it can.
	// +optional
	Budget *Budget `json:"budget,omitempty"`

	// Chunking says how documents are cut. A change cuts them all again.
	// +kubebuilder:default={}
	// +optional
	Chunking Chunking `json:"chunking,omitzero"`

	// Embedding chooses the model. The default is local.
	// +optional
	Embedding Embedding `json:"embedding,omitzero"`

	// Index chooses the database. The default is sqlite.
	// +optional
	Index Index `json:"index,omitzero"`

	// Workers is the number of pods, each of which has its share of the documents. More than one
	// needs Postgres. `sluice run` does all their work in one process.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Maximum=256
	// +kubebuilder:validation:Minimum=1
	// +optional
	Workers int32 `json:"workers,omitempty"`

	// MaxAttempts is how often one request to a server is tried.
	// +kubebuilder:default=5
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxAttempts int32 `json:"maxAttempts,omitempty"`

	// MaxRestarts is how many crashes in a row, with no progress between them, are followed by a
	// new pod. The next one fails the job. Evictions and node drains do not count.
	// +kubebuilder:default=5
	// +kubebuilder:validation:Minimum=0
	// +optional
	MaxRestarts *int32 `json:"maxRestarts,omitempty"`

	// Heartbeat says how workers are watched.
	// +kubebuilder:default={}
	// +optional
	Heartbeat Heartbeat `json:"heartbeat,omitzero"`

	// DeletionPolicy says what deleting the job does to its documents in the index: Retain, the
	// default, or Delete. The claim and other jobs' documents always stay.
	// +kubebuilder:validation:Enum=Retain;Delete
	// +optional
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`

	// Pod adjusts the worker pods.
	// +optional
	Pod Pod `json:"pod,omitzero"`
}

// ScanInterval returns Interval, or its default.
func (s IngestionJobSpec) ScanInterval() time.Duration {
	if s.Interval == nil {
		return 5 * time.Minute
	}
	return s.Interval.Value()
}

// Mode says whether a job ends.
// +kubebuilder:validation:Enum=once;continuous
type Mode string

// The modes of a job.
const (
	ModeOnce       Mode = "once"
	ModeContinuous Mode = "continuous"
)

// DeletionPolicy says what deleting a job does to its documents.
type DeletionPolicy string

// The policies of deletion.
const (
	DeletionRetain DeletionPolicy = "Retain"
	DeletionDelete DeletionPolicy = "Delete"
)

// Budget paces a job: its buffers are drained once a tick, within the limits.
type Budget struct {
	DrainBudget `json:",inline"`

	// Tick is the time from the start of one drain to the start of the next.
	// +kubebuilder:default="100ms"
	// +optional
	Tick Duration `json:"tick,omitzero"`
}

// Chunking says how documents are cut.
//
// +kubebuilder:validation:XValidation:rule="!has(self.size) || !has(self.overlap) || self.overlap < self.size",message="overlap must be below size: lower overlap or raise size",fieldPath=".overlap"
type Chunking struct {
	// Size is the most that a chunk holds, in the unit.
	// +kubebuilder:default=256
	// +kubebuilder:validation:Minimum=8
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	Size int32 `json:"size,omitempty"`

	// Overlap is the most that a chunk repeats of the one before it, in the unit.
	// +kubebuilder:default=0
	// +kubebuilder:validation:Minimum=0
	// +optional
	Overlap int32 `json:"overlap,omitempty"`

	// Unit is tokens (the local model's own, otherwise cl100k_base) or characters (code points).
	// +kubebuilder:default=tokens
	// +optional
	Unit Unit `json:"unit,omitempty"`
}

// Unit is what chunks are measured in.
// +kubebuilder:validation:Enum=tokens;characters
type Unit string

// The units of chunking.
const (
	UnitTokens     Unit = "tokens"
	UnitCharacters Unit = "characters"
)

// Heartbeat says how workers are watched.
//
// +kubebuilder:validation:XValidation:rule="!has(self.staleAfter) || !has(self.interval) || duration(self.staleAfter) > duration(self.interval)",message="staleAfter must be longer than interval, or every worker would be late",fieldPath=".staleAfter"
// +kubebuilder:validation:XValidation:rule="(!has(self.interval) || duration(self.interval) >= duration('100ms')) && (!has(self.staleAfter) || duration(self.staleAfter) >= duration('1s'))",message="each beat is a write to the API server: make interval at least 100ms, and staleAfter at least 1s"
type Heartbeat struct {
	// Interval is the time between a worker's heartbeats.
	// +kubebuilder:default="5s"
	// +optional
	Interval Duration `json:"interval,omitzero"`

	// StaleAfter is the silence after which a worker is unhealthy. After ten times as long, it is
	// replaced.
	// +kubebuilder:default="30s"
	// +optional
	StaleAfter Duration `json:"staleAfter,omitzero"`

	// ProgressDeadline is how long a worker may have work, wait for nothing and get nowhere before
	// it is unhealthy.
	// +kubebuilder:default="10m"
	// +optional
	ProgressDeadline Duration `json:"progressDeadline,omitzero"`
}
