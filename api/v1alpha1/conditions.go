package v1alpha1

// The types of conditions. Ready, Reconciling and Stalled mean what kstatus and Flux take them to.
const (
	// ConditionReady is True once the job is where its spec asks it to be. It is always present.
	ConditionReady = "Ready"
	// ConditionReconciling is True while the job works or waits; its reason says which.
	ConditionReconciling = "Reconciling"
	// ConditionStalled is True when only a person can help.
	ConditionStalled = "Stalled"
	// ConditionComplete is True when the run completed.
	ConditionComplete = "Complete"
	// ConditionFailed is True when the run failed.
	ConditionFailed = "Failed"
	// ConditionDegraded is True when the index lacks something that the sources have.
	ConditionDegraded = "Degraded"
	// ConditionHeartbeatHealthy says whether every running worker beats and makes progress.
	ConditionHeartbeatHealthy = "HeartbeatHealthy"
)

// The reasons of a job that is at work, or at rest.
const (
	ReasonStarting  = "Starting"
	ReasonRunning   = "Running"
	ReasonPausing   = "Pausing"
	ReasonPaused    = "Paused"
	ReasonResuming  = "Resuming"
	ReasonCanceling = "Canceling"
	ReasonCanceled  = "Canceled"
	ReasonCompleted = "Completed"
	ReasonFailed    = "Failed"
	ReasonCaughtUp  = "CaughtUp"

	ReasonInvalidSchedule   = "InvalidSchedule"
	ReasonRemovingDocuments = "RemovingDocuments"
)

// The reasons of Degraded.
const (
	ReasonDocumentsFailed   = "DocumentsFailed"
	ReasonEventsDropped     = "EventsDropped"
	ReasonSourceUnavailable = "SourceUnavailable"
)

// The reasons of an IngressBuffer.
const (
	ReasonAccepted          = "Accepted"
	ReasonInvalidExpression = "InvalidExpression"
)

// The reasons of HeartbeatHealthy.
const (
	ReasonBeating        = "Beating"
	ReasonHeartbeatStale = "HeartbeatStale"
	ReasonNoProgress     = "NoProgress"
)

// The reasons of a job that waits. The message names what for.
const (
	ReasonConfigMapMissing = "ConfigMapMissing"
	ReasonSecretMissing    = "SecretMissing"
	ReasonBufferMissing    = "BufferMissing"
	ReasonBufferInvalid    = "BufferInvalid"
	ReasonClaimMissing     = "ClaimMissing"
	ReasonClaimUnbound     = "ClaimUnbound"
	ReasonIndexInUse       = "IndexInUse"
	ReasonReplacingWorkers = "ReplacingWorkers"
	ReasonCreateRefused    = "CreateRefused"
	ReasonQuotaExceeded    = "QuotaExceeded"
	ReasonUnschedulable    = "Unschedulable"
	ReasonImagePull        = "ImagePullFailed"
	ReasonContainerError   = "ContainerError"
	ReasonOutOfMemory      = "OutOfMemory"
	ReasonWorkerCrashed    = "WorkerCrashed"
	ReasonWorkerWaiting    = "WorkerWaiting"
)
