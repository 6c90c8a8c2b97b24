package controllers

import (
	"math"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// batchJob returns the Indexed Job that runs a job's current run.
func batchJob(job *v1alpha1.IngestionJob, image string) *batchv1.Job {
	return &batchv1.Job{
		ObjectMeta: ownedMeta(job, batchJobName(job)),
		Spec: batchv1.JobSpec{
			CompletionMode: new(batchv1.IndexedCompletion),
			Completions:    new(job.Spec.Workers),
			Parallelism:    new(job.Spec.Workers),
			// A Job counts every crash of its life, and maxRestarts only those in a row.
			BackoffLimit: new(int32(math.MaxInt32)),
			// Never two pods in one place at once.
			PodReplacementPolicy: new(batchv1.Failed),
			PodFailurePolicy: &batchv1.PodFailurePolicy{Rules: []batchv1.PodFailurePolicyRule{
				{
					Action:          batchv1.PodFailurePolicyActionIgnore,
					OnPodConditions: []batchv1.PodFailurePolicyOnPodConditionsPattern{{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue}},
				},
				{
					Action: batchv1.PodFailurePolicyActionFailJob,
					OnExitCodes: &batchv1.PodFailurePolicyOnExitCodesRequirement{
						ContainerName: new(workerContainer),
						Operator:      batchv1.PodFailurePolicyOnExitCodesOpIn, Values: []int32{workerpod.ExitFailed},
					},
				},
			}},
			Template: workerPod(job, image),
		},
	}
}
