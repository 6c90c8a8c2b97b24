package workerpod

import (
	"encoding/base64"
	"encoding/json"
	"errors"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// Errand is a short task on a job's index, for a pod that has no rights in the cluster and so is told
// all that it needs.
type Errand struct {
	Task          Task               `json:"task"`
	Namespace     string             `json:"namespace"`
	Job           string             `json:"job"`
	KnowledgeBase string             `json:"knowledgeBase"`
	Embedding     v1alpha1.Embedding `json:"embedding,omitzero"`
	Index         v1alpha1.Index     `json:"index,omitzero"`

	Query string `json:"query,omitempty"`
	K     int    `json:"k,omitempty"`
}

// Task is what an errand does.
type Task string

// The tasks of errands.
const (
	TaskRemove   Task = "remove"
	TaskSearch   Task = "search"
	TaskFailures Task = "failures"
)

// Failures returns the errand of listing a job's failures.
func Failures(job *v1alpha1.IngestionJob) Errand {
	e := Removal(job)
	e.Task = TaskFailures
	return e
}

// Removal returns the errand of removing a job's documents.
func Removal(job *v1alpha1.IngestionJob) Errand {
	return Errand{Task: TaskRemove, Namespace: job.Namespace, Job: job.Name, KnowledgeBase: job.Spec.KnowledgeBase, Index: job.Spec.Index}
}

// Search returns the errand of searching a job's index.
func Search(job *v1alpha1.IngestionJob, query string, k int) Errand {
	return Errand{Task: TaskSearch, KnowledgeBase: job.Spec.KnowledgeBase, Index: job.Spec.Index, Embedding: job.Spec.Embedding, Query: query, K: k}
}

// Spec returns as much of the job's spec as the errand has.
func (e Errand) Spec() v1alpha1.IngestionJobSpec {
	return v1alpha1.IngestionJobSpec{KnowledgeBase: e.KnowledgeBase, Embedding: e.Embedding, Index: e.Index}
}

// Argument returns the errand in base64, since a kubelet would expand a $(NAME) in a query.
func (e Errand) Argument() string {
	encoded, err := json.Marshal(e)
	if err != nil {
		panic(err) // It holds only strings, numbers and what was decoded from JSON.
	}
	return base64.StdEncoding.EncodeToString(encoded)
}

// ParseErrand reads what Argument wrote.
func ParseErrand(argument string) (e Errand, err error) {
	decoded, err := base64.StdEncoding.DecodeString(argument)
	return e, errors.Join(err, json.Unmarshal(decoded, &e))
}
