package v1alpha1

// Source is a named place that documents come from. It has exactly one kind.
//
// +kubebuilder:validation:XValidation:rule="[has(self.files), has(self.configMap), has(self.s3), has(self.git), has(self.web), has(self.push)].exists_one(kind, kind)",message="give each source exactly one of files, configMap, s3, git, web and push; use a second source for a second kind"
// +kubebuilder:validation:XValidation:rule="!has(self.push) || !has(self.include) && !has(self.exclude) && !has(self.encoding)",message="a push source takes all that is sent to it, as JSON: remove include, exclude and encoding"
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

	// S3 reads the objects of a bucket, on any compatible server.
	// +optional
	S3 *S3Source `json:"s3,omitempty"`

	// Git reads the files of one commit of a repository.
	// +optional
	Git *GitSource `json:"git,omitempty"`

	// Web reads pages over HTTP.
	// +optional
	Web *WebSource `json:"web,omitempty"`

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

	// Encoding is that of the source's text files, such as shift_jis. Without it, UTF-8, UTF-16 and
	// Windows-1252 are told apart, and any other fails.
	// +kubebuilder:validation:MaxLength=63
	// +optional
	Encoding string `json:"encoding,omitempty"`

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

// S3Source reads the objects of a bucket.
type S3Source struct {
	// Bucket is the bucket's name.
	// +kubebuilder:validation:MinLength=1
	Bucket string `json:"bucket"`

	// Prefix is the folder to read. A document's id is its key without it.
	// +optional
	Prefix string `json:"prefix,omitempty"`

	// Endpoint is the server's URL. The default is Amazon's.
	// +optional
	Endpoint string `json:"endpoint,omitempty"`

	// Region is the bucket's. The default is to ask the server.
	// +optional
	Region string `json:"region,omitempty"`

	// CredentialsSecretRef names a Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. The
	// default is the pod's own identity.
	// +optional
	CredentialsSecretRef *LocalReference `json:"credentialsSecretRef,omitempty"`
}

// GitSource reads the files of one commit of a repository.
type GitSource struct {
	// URL is the repository's, over HTTPS or SSH. `sluice run` also takes file://.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=2048
	URL string `json:"url"`

	// Ref is a branch, a tag or a commit. The default is the repository's default branch.
	// +optional
	Ref string `json:"ref,omitempty"`

	// CredentialsSecretRef names a Secret with username and password, or token; for SSH, with
	// identity and known_hosts.
	// +optional
	CredentialsSecretRef *LocalReference `json:"credentialsSecretRef,omitempty"`
}

// WebSource reads pages over HTTP. It follows no links.
//
// +kubebuilder:validation:XValidation:rule="has(self.sitemap) || has(self.urls) && size(self.urls) > 0",message="give urls, a sitemap or both"
type WebSource struct {
	// URLs are pages to read.
	// +kubebuilder:validation:MaxItems=10000
	// +listType=atomic
	// +optional
	URLs []WebAddress `json:"urls,omitempty"`

	// Sitemap is the URL of a sitemap, or of an index of them, whose pages are read.
	// +optional
	Sitemap WebAddress `json:"sitemap,omitempty"`

	// RequestsPerSecond limits what the whole job asks of one host.
	// +kubebuilder:default=5
	// +kubebuilder:validation:Minimum=1
	// +optional
	RequestsPerSecond int32 `json:"requestsPerSecond,omitempty"`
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
