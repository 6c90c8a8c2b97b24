package v1alpha1

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
)

// RunAnnotation starts a new run whenever it takes a new value, which status.lastHandledRun echoes.
const RunAnnotation = "ingest.sluice.dev/run"

// Hash digests all of the spec that decides what a run does, and none of what decides when.
//
// An upgrade must not change the hash of a stored job, or every finished job would run again. So a
// field added to a released version is omitted when empty, and takes its default in code.
func (s IngestionJobSpec) Hash() string {
	s.Paused, s.Canceled, s.Schedule, s.TimeZone, s.DeletionPolicy = false, false, "", "", ""
	encoded, err := json.Marshal(s)
	if err != nil {
		panic(err) // The spec holds only what was decoded from JSON.
	}
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:8])
}
