package v1alpha1

import "slices"

// Buffers returns the names of the IngressBuffers that a spec refers to, sorted.
func (s IngestionJobSpec) Buffers() []string {
	var names []string
	for _, source := range s.Sources {
		if source.BufferRef != nil {
			names = append(names, string(source.BufferRef.Name))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Secrets returns the names of the Secrets that a spec's sources, embedder and index need, sorted.
func (s IngestionJobSpec) Secrets() []ObjectName {
	var names []ObjectName
	for _, source := range s.Sources {
		if source.S3 != nil && source.S3.CredentialsSecretRef != nil {
			names = append(names, source.S3.CredentialsSecretRef.Name)
		}
		if source.Git != nil && source.Git.CredentialsSecretRef != nil {
			names = append(names, source.Git.CredentialsSecretRef.Name)
		}
	}
	if openAI := s.Embedding.OpenAI; openAI != nil && openAI.APIKeySecretRef != nil {
		names = append(names, openAI.APIKeySecretRef.Name)
	}
	if s.Index.Postgres != nil {
		names = append(names, s.Index.Postgres.DSNSecretRef.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
