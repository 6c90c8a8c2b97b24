package controllers

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// The labels of all that the operator makes.
const (
	labelManagedBy = "app.kubernetes.io/managed-by"
	managedBy      = "sluice"
	// labelJob is for people's selectors. It is the job's name, shortened if a label cannot hold it.
	labelJob = "ingest.sluice.dev/job"
	// labelJobUID is for programs': a job that is created again is another.
	labelJobUID = workerpod.LabelJobUID
	// annotationJob leads from a pod to its job, whatever the length of the name.
	annotationJob = "ingest.sluice.dev/job"
)

func digest(length int, parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:])[:length]
}

// readable returns the start of a name as a part of a DNS label.
func readable(name string, length int) string {
	name = strings.NewReplacer(".", "-", "_", "-").Replace(strings.ToLower(name))
	return strings.TrimRight(name[:min(len(name), length)], "-")
}

// prefix leaves room in 63 characters for a run, a worker's number and a pod's suffix.
func prefix(job *v1alpha1.IngestionJob) string { return readable(job.Name, 40) }

// baseName names the objects that last as long as the job.
func baseName(job *v1alpha1.IngestionJob) string {
	return prefix(job) + "-worker-" + digest(8, string(job.UID))
}

// serviceName names the workers' Service and its token's Secret. Clients put it in their own
// manifests, so unlike baseName it is the same for a job that is created again.
func serviceName(job *v1alpha1.IngestionJob) string {
	name := readable(job.Name, 47)
	if name != job.Name {
		name += "-" + digest(8, job.Name)
	}
	return "sluice-" + name
}

func batchJobName(job *v1alpha1.IngestionJob) string { return prefix(job) + "-" + job.Status.Run.ID }

// indexClaimName names the claim of the job's SQLite file, if it has one, and says whether the
// operator makes it.
func indexClaimName(job *v1alpha1.IngestionJob) (name string, ours bool) {
	if job.Spec.Index.Postgres != nil {
		return "", false
	}
	if sqlite := job.Spec.Index.SQLite; sqlite != nil && sqlite.ClaimName != "" {
		return string(sqlite.ClaimName), false
	}
	kb := job.Spec.KnowledgeBase
	if name := readable(kb, len(kb)); name != kb {
		return "sluice-" + name + "-" + digest(8, kb), true
	}
	return "sluice-" + kb, true
}

func jobLabels(job *v1alpha1.IngestionJob) map[string]string {
	name := job.Name
	if len(name) > validation.LabelValueMaxLength {
		name = prefix(job) + "-" + digest(8, name)
	}
	return map[string]string{labelManagedBy: managedBy, labelJob: name, labelJobUID: string(job.UID)}
}

// ownedMeta is the metadata of an object that goes when its job does.
func ownedMeta(job *v1alpha1.IngestionJob, name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{
		Namespace: job.Namespace, Name: name, Labels: jobLabels(job),
		OwnerReferences: []metav1.OwnerReference{*metav1.NewControllerRef(job, v1alpha1.GroupVersion.WithKind("IngestionJob"))},
	}
}
