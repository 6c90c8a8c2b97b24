package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// IngressBuffer is a policy for the documents that wait to be loaded: how many may, which go first,
// and what happens when there are too many. Each source that names it gets its own instance in each
// worker.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=ib;ibuf,categories=sluice
// +kubebuilder:printcolumn:name="Mode",type=string,JSONPath=`.spec.mode`
// +kubebuilder:printcolumn:name="Capacity",type=integer,JSONPath=`.spec.capacity`
// +kubebuilder:printcolumn:name="Pending",type=integer,JSONPath=`.status.pending`
// +kubebuilder:printcolumn:name="Drained",type=integer,JSONPath=`.status.drainedTotal`
// +kubebuilder:printcolumn:name="Dropped",type=integer,JSONPath=`.status.droppedTotal`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Jobs",type=string,JSONPath=`.status.jobs`,priority=1
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type IngressBuffer struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Spec is the policy. An edit reaches running workers, and loses nothing that is pending.
	Spec IngressBufferSpec `json:"spec"`

	// Status sums the buffer's instances. Only the operator writes it.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status IngressBufferStatus `json:"status,omitzero"`
}

// IngressBufferList is a list of IngressBuffers.
//
// +kubebuilder:object:root=true
type IngressBufferList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []IngressBuffer `json:"items"`
}

// IngressBufferSpec is a buffer's policy.
//
// +kubebuilder:validation:XValidation:rule="has(self.capacity)",message="give a capacity: the most items that may be pending, such as 5000",fieldPath=".capacity",reason=FieldValueRequired
// +kubebuilder:validation:XValidation:rule="!(self.mode == 'queue' && self.ordering == 'fifo')",message="a queue is always first in, first out: remove ordering",fieldPath=".ordering"
type IngressBufferSpec struct {
	// Mode says what an arrival does to a pending item with the same key: dedupSet keeps the first,
	// latestByKey keeps the last, and queue keeps both.
	// +kubebuilder:validation:Enum=dedupSet;latestByKey;queue
	Mode string `json:"mode"`

	// Capacity is the most items that may be pending, in all lanes together. It is required.
	// +kubebuilder:validation:Minimum=1
	// +optional
	Capacity int32 `json:"capacity,omitempty"`

	// Ordering is fifo to drain each lane's keys in the order that they first arrived.
	// +kubebuilder:validation:Enum=none;fifo
	// +kubebuilder:default=none
	// +optional
	Ordering string `json:"ordering,omitempty"`

	// Overflow says what a pushed event does to a full buffer. The lane of the lowest priority loses
	// its oldest item (dropOldest), its newest (dropNewest) or all (dropBuffer); or the request is
	// refused (reject). Other sources wait for room.
	// +kubebuilder:validation:Enum=dropOldest;dropNewest;dropBuffer;reject
	// +kubebuilder:default=dropOldest
	// +optional
	Overflow string `json:"overflow,omitempty"`

	// Key is a CEL expression over item.id, item.lane, item.source, item.size and item.metadata.
	// +kubebuilder:default=item.id
	// +kubebuilder:validation:MaxLength=4096
	// +optional
	Key string `json:"key,omitempty"`

	// Lanes give some items precedence. An item goes to its own lane, else to the first whose when
	// holds, else to "default". A lane that is not listed has priority 1.
	// +kubebuilder:validation:MaxItems=256
	// +listType=map
	// +listMapKey=name
	// +optional
	Lanes []Lane `json:"lanes,omitempty"`

	// Budget limits each drain of this buffer.
	// +optional
	Budget *DrainBudget `json:"budget,omitempty"`
}

// Lane is a class of items.
type Lane struct {
	// Name is what an event calls the lane.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=63
	Name string `json:"name"`

	// Priority orders the lanes: the highest is drained first, and the lowest loses on overflow.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +optional
	Priority int32 `json:"priority,omitempty"`

	// Weight is the lane's share of a drain among lanes of the same priority.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +optional
	Weight int32 `json:"weight,omitempty"`

	// MinItems are served in each drain before priority counts, so that the lane cannot starve.
	// +kubebuilder:validation:Minimum=0
	// +optional
	MinItems int32 `json:"minItems,omitempty"`

	// When is a CEL expression, as for key, that is true for the items of this lane.
	// +kubebuilder:validation:MaxLength=4096
	// +optional
	When string `json:"when,omitempty"`
}

// DrainBudget limits one drain.
type DrainBudget struct {
	// MaxItems is the most documents that a drain takes.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxItems int32 `json:"maxItems,omitempty"`

	// MaxMillis is the time after which a drain takes no more.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxMillis int32 `json:"maxMillis,omitempty"`
}

// IngressBufferStatus sums a buffer's instances, over the current runs of its jobs.
type IngressBufferStatus struct {
	// ObservedGeneration is the generation that this status describes; -1 until an operator has
	// seen the buffer.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Jobs are the IngestionJobs that use the buffer.
	// +listType=set
	// +optional
	Jobs []string `json:"jobs,omitempty"`

	BufferMetrics `json:",inline"`

	// Accepted is the last spec that compiled. Workers go by it while the spec does not.
	// +optional
	Accepted *IngressBufferSpec `json:"accepted,omitempty"`

	// Conditions are Ready and Stalled.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`
}

// BufferMetrics count what has passed through a buffer since its workers started.
type BufferMetrics struct {
	// Pending counts the items that wait now.
	// +optional
	Pending int64 `json:"pending"`
	// PeakPending sums the most items that each instance has held.
	// +optional
	PeakPending int64 `json:"peakPending"`
	// IngestedTotal counts the arrivals.
	// +optional
	IngestedTotal int64 `json:"ingestedTotal"`
	// DedupedTotal counts the arrivals that a pending item stood for.
	// +optional
	DedupedTotal int64 `json:"dedupedTotal"`
	// ReplacedTotal counts the arrivals that took a pending item's place.
	// +optional
	ReplacedTotal int64 `json:"replacedTotal"`
	// DrainedTotal counts the items handed to the loader.
	// +optional
	DrainedTotal int64 `json:"drainedTotal"`
	// DroppedTotal counts the items that the policy dropped.
	// +optional
	DroppedTotal int64 `json:"droppedTotal"`
	// Lanes gives the figures of each lane, by name.
	// +listType=map
	// +listMapKey=name
	// +optional
	Lanes []LaneMetrics `json:"lanes,omitempty"`
}

// LaneMetrics count what has passed through one lane.
type LaneMetrics struct {
	// Name is the lane's.
	Name string `json:"name"`
	// Pending counts the items that wait now.
	// +optional
	Pending int64 `json:"pending"`
	// DrainedTotal counts the items handed to the loader.
	// +optional
	DrainedTotal int64 `json:"drainedTotal"`
	// DroppedTotal counts the items that the policy dropped.
	// +optional
	DroppedTotal int64 `json:"droppedTotal"`
}
