package v1alpha1

// Index chooses the database that holds the knowledge base.
//
// +kubebuilder:validation:XValidation:rule="!has(self.sqlite) || !has(self.postgres)",message="give only one of sqlite and postgres"
type Index struct {
	// SQLite keeps the knowledge base in one file on a volume.
	// +optional
	SQLite *SQLiteIndex `json:"sqlite,omitempty"`

	// Postgres keeps the knowledge base in PostgreSQL, with pgvector.
	// +optional
	Postgres *PostgresIndex `json:"postgres,omitempty"`
}

// PostgresIndex keeps the knowledge base in PostgreSQL, with pgvector 0.8 or later.
type PostgresIndex struct {
	// DSNSecretRef is the connection string, by default under the key uri, where CloudNativePG puts it.
	DSNSecretRef SecretKeyReference `json:"dsnSecretRef"`

	// Schema holds Sluice's tables, and is created if need be. Knowledge bases may share one.
	// +kubebuilder:default=sluice
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[a-zA-Z_][-a-zA-Z0-9_]*$`
	// +optional
	Schema string `json:"schema,omitempty"`
}

// SQLiteIndex keeps the knowledge base in one file: on a volume, or for `sluice run` in its state
// folder.
type SQLiteIndex struct {
	// ClaimName is a PersistentVolumeClaim of your own. Without it the operator makes one for the
	// knowledge base, and never deletes it.
	// +optional
	ClaimName ObjectName `json:"claimName,omitempty"`

	// Size is the size of the claim that the operator makes. The default is 10Gi.
	// +optional
	Size *Quantity `json:"size,omitempty"`

	// StorageClassName is the class of the claim that the operator makes. The default is the
	// cluster's.
	// +optional
	StorageClassName *string `json:"storageClassName,omitempty"`
}
