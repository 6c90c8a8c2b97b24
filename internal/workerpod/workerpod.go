// Package workerpod is what the operator and the worker in its pod agree on: where volumes are
// mounted, what the Lease is called, and what an exit code means.
package workerpod

import (
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// Where the pod's writable volumes are.
const (
	IndexDir = "/var/lib/sluice"
	TempDir  = "/tmp"
)

// ExitFailed is the exit code of a worker whose job has failed for a reason that another try would
// not mend. Any other code but 0 is a crash.
const ExitFailed = 4

// ClaimDir is where a source's claim is mounted.
func ClaimDir(name v1alpha1.ObjectName) string { return path.Join("/mnt/claims", string(name)) }

// ConfigMapDir is where a source's ConfigMap is mounted.
func ConfigMapDir(name v1alpha1.ObjectName) string { return path.Join("/mnt/configmaps", string(name)) }

// SecretDir is where a Secret is mounted.
func SecretDir(name v1alpha1.ObjectName) string { return path.Join("/mnt/secrets", string(name)) }

// remoteRepository matches a URL of a server, or git's own USER@HOST:PATH.
var remoteRepository = regexp.MustCompile(`^((?i:https?|ssh|git)://|[^/:]+:([^/]|/[^/]))`)

// IsLocalRepository reports whether a repository's URL could lead to the pod's own files.
func IsLocalRepository(url string) bool {
	return !remoteRepository.MatchString(url) || strings.HasPrefix(strings.ToLower(url), "file:")
}

// LeaseName is the name of one worker's Lease, given the name that all of a job's objects share.
func LeaseName(base string, worker int) string { return base + "-" + strconv.Itoa(worker) }

// Port is where a worker serves its routes, and TokenKey is the key of their token in the job's Secret.
const (
	Port     = 8080
	TokenKey = "token"
)

// MetricsPort is where a worker serves /metrics, to anyone who can reach it.
const MetricsPort = 9090

// LabelJobUID selects a job's workers, and all else that is made for it.
const LabelJobUID = "ingest.sluice.dev/job-uid"
