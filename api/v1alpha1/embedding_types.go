package v1alpha1

// Embedding chooses the model that turns text into vectors. A knowledge base keeps its first one.
//
// +kubebuilder:validation:XValidation:rule="[has(self.local), has(self.hashed)].filter(kind, kind).size() <= 1",message="give only one of local and hashed"
type Embedding struct {
	// Local runs a sentence-transformers model inside the worker.
	// +optional
	Local *LocalEmbedding `json:"local,omitempty"`

	// Hashed hashes words: no model and no network, but only keywords match.
	// +optional
	Hashed *HashedEmbedding `json:"hashed,omitempty"`
}

// LocalEmbedding runs a sentence-transformers model inside the worker.
type LocalEmbedding struct {
	// Model is a Hugging Face name or a folder. The default, which the image holds, is
	// sentence-transformers/all-MiniLM-L6-v2.
	// +optional
	Model string `json:"model,omitempty"`
}

// HashedEmbedding hashes words into a vector.
type HashedEmbedding struct {
	// Dimensions is the length of the vectors.
	// +kubebuilder:default=384
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=16000
	// +optional
	Dimensions int32 `json:"dimensions,omitempty"`
}
