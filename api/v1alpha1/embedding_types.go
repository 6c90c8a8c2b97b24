package v1alpha1

// Embedding chooses the model that turns text into vectors. A knowledge base keeps its first one.
//
// +kubebuilder:validation:XValidation:rule="[has(self.local), has(self.openai), has(self.hashed)].filter(kind, kind).size() <= 1",message="give only one of local, openai and hashed"
type Embedding struct {
	// Local runs a sentence-transformers model inside the worker.
	// +optional
	Local *LocalEmbedding `json:"local,omitempty"`

	// OpenAI calls a server that has OpenAI's embeddings API.
	// +optional
	OpenAI *OpenAIEmbedding `json:"openai,omitempty"`

	// Hashed hashes words: no model and no network, but only keywords match.
	// +optional
	Hashed *HashedEmbedding `json:"hashed,omitempty"`

	// DocumentPrefix goes before each chunk when it is embedded, as "passage: " must for e5.
	// +kubebuilder:validation:MaxLength=1024
	// +optional
	DocumentPrefix string `json:"documentPrefix,omitempty"`

	// QueryPrefix goes before each question, as "query: " must for e5.
	// +kubebuilder:validation:MaxLength=1024
	// +optional
	QueryPrefix string `json:"queryPrefix,omitempty"`
}

// OpenAIEmbedding calls a server that has OpenAI's embeddings API.
type OpenAIEmbedding struct {
	// URL is the API's base, to which /embeddings is added.
	// +kubebuilder:default="https://api.openai.com/v1"
	// +optional
	URL WebAddress `json:"url,omitempty"`

	// Model is the server's name for the model.
	// +kubebuilder:validation:MinLength=1
	Model string `json:"model"`

	// Dimensions is the length of vector to ask for. The default is the model's own.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=16000
	// +optional
	Dimensions int32 `json:"dimensions,omitempty"`

	// APIKeySecretRef is the bearer token, by default under the key apiKey. A new value reaches
	// running workers.
	// +optional
	APIKeySecretRef *SecretKeyReference `json:"apiKeySecretRef,omitempty"`

	// BatchSize is the most texts in a request. A server's lower limit is found and kept to.
	// +kubebuilder:default=128
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=2048
	// +optional
	BatchSize int32 `json:"batchSize,omitempty"`

	// Concurrency is the most requests that each worker has in flight.
	// +kubebuilder:default=4
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	// +optional
	Concurrency int32 `json:"concurrency,omitempty"`

	// Timeout bounds one try of a request.
	// +kubebuilder:default="60s"
	// +optional
	Timeout Duration `json:"timeout,omitzero"`

	// RequestsPerMinute limits the whole job. The default is no limit.
	// +kubebuilder:validation:Minimum=1
	// +optional
	RequestsPerMinute int32 `json:"requestsPerMinute,omitempty"`

	// TokensPerMinute limits the whole job, in the tokens of cl100k_base. The default is no limit.
	// +kubebuilder:validation:Minimum=1
	// +optional
	TokensPerMinute int32 `json:"tokensPerMinute,omitempty"`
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
