package v1alpha1

// Index chooses the database that holds the knowledge base.
type Index struct {
	// SQLite keeps the knowledge base in one file on a volume.
	// +optional
	SQLite *SQLiteIndex `json:"sqlite,omitempty"`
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
