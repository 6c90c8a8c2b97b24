package controllers

import (
	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// currentRun returns the status to go on from: the stored one, or that of a new run if one is due.
func currentRun(job *v1alpha1.IngestionJob) v1alpha1.IngestionJobStatus {
	stored, hash := *job.Status.DeepCopy(), job.Spec.Hash()
	switch {
	case stored.Run.ID == "":
	case job.Spec.Canceled:
		return stored // Whatever else has changed waits until it is cleared.
	case stored.Phase != v1alpha1.PhaseCanceled && stored.Run.SpecHash == hash:
		return stored
	}
	// The name follows from the run before, so it comes out the same if writing the status fails.
	return v1alpha1.IngestionJobStatus{
		Phase:      v1alpha1.PhaseNotStarted,
		Run:        v1alpha1.Run{ID: digest(10, string(job.UID), stored.Run.ID, hash), SpecHash: hash},
		Conditions: stored.Conditions,
	}
}
