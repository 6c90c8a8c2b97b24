package v1alpha1

// Source is a named place that documents come from. It has exactly one kind.
//
// +kubebuilder:validation:XValidation:rule="[has(self.files), has(self.configMap)].exists_one(kind, kind)",message="give each source exactly one of files and configMap; use a second source for a second kind"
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
}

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
