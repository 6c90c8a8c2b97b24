package v1alpha1

// Source is a named place that documents come from. It has exactly one kind.
//
// +kubebuilder:validation:XValidation:rule="[has(self.files), has(self.configMap), has(self.push)].exists_one(kind, kind)",message="give each source exactly one of files, configMap and push; use a second source for a second kind"
// +kubebuilder:validation:XValidation:rule="!has(self.push) || !has(self.include) && !has(self.exclude)",message="a push source takes all that is sent to it: remove include and exclude"
type Source struct {
	// Name identifies the source's documents in the index. A source under a new name is read again.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[a-zA-Z0-9]([-a-zA-Z0-9_.]*[a-zA-Z0-9])?$`
	Name string `json:"name"`

	// Files reads a folder and all below it.
	// +optional
	Files *FilesSource `json:"files,omitempty"`

	// ConfigMap reads each key of a ConfigMap as a document.
	// +optional
	ConfigMap *LocalReference `json:"configMap,omitempty"`

	// Push takes documents over HTTP. It needs mode continuous.
	// +optional
	Push *PushSource `json:"push,omitempty"`

	// Include keeps only the documents whose ids match one of these patterns, such as **/*.md.
	// Hidden files are left out unless a pattern spells their dot, as .github/** does.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +listType=atomic
	// +optional
	Include []string `json:"include,omitempty"`

	// Exclude leaves out the documents whose ids, or whose folders, match one of these patterns.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +listType=atomic
	// +optional
	Exclude []string `json:"exclude,omitempty"`

	// MaxDocumentSize is the size above which a document fails without being read.
	// +kubebuilder:default="100Mi"
	// +optional
	MaxDocumentSize *Quantity `json:"maxDocumentSize,omitempty"`

	// Prune removes from the index what the source no longer has.
	// +kubebuilder:default=true
	// +optional
	Prune *bool `json:"prune,omitempty"`

	// AllowEmpty lets a listing with no documents remove all of the source's documents. Without it
	// such a listing is an error, since a volume that failed to mount looks the same.
	// +optional
	AllowEmpty bool `json:"allowEmpty,omitempty"`

	// BufferRef names the IngressBuffer whose policy the documents wait under. The default is
	// latestByKey with a capacity of 5000, which rejects pushes when it is full.
	// +optional
	BufferRef *LocalReference `json:"bufferRef,omitempty"`

	// Priority orders the job's sources: the highest is drained first.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +optional
	Priority int32 `json:"priority,omitempty"`
}

// PushSource takes documents from POST /jobs/{id}/sources/{name}/events.
type PushSource struct{}

// FilesSource reads a folder and all below it.
//
// +kubebuilder:validation:XValidation:rule="has(self.path) || has(self.claimName)",message="give a path, and for a cluster the claimName of the volume that holds it"
type FilesSource struct {
	// Path is the folder. In a cluster it is inside the claim, and the default is the claim's root.
	// For `sluice run`, a relative path starts at the manifest.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=4096
	// +optional
	Path string `json:"path,omitempty"`

	// ClaimName is the PersistentVolumeClaim that holds the folder. A cluster needs it, and
	// `sluice run` ignores it.
	// +optional
	ClaimName ObjectName `json:"claimName,omitempty"`
}
