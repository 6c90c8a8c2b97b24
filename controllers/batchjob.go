package controllers

import (
	"cmp"
	"maps"
	"math"
	"slices"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/httpapi"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

const (
	workerContainer = "worker"
	// nonRoot is the image's user.
	nonRoot int64 = 65532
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
			Template: podTemplate(job, image),
		},
	}
}

// podTemplate passes the restricted pod security standard, with a read-only root.
func podTemplate(job *v1alpha1.IngestionJob, image string) corev1.PodTemplateSpec {
	pod := job.Spec.Pod
	volumes, mounts := volumes(job)
	return corev1.PodTemplateSpec{
		ObjectMeta: metav1.ObjectMeta{
			Labels:      merged(pod.Labels, jobLabels(job)),
			Annotations: merged(pod.Annotations, map[string]string{annotationJob: job.Name}),
		},
		Spec: corev1.PodSpec{
			RestartPolicy:                corev1.RestartPolicyNever,
			ServiceAccountName:           serviceAccountName(job),
			AutomountServiceAccountToken: new(true),
			EnableServiceLinks:           new(false),
			ImagePullSecrets:             pod.ImagePullSecrets,
			NodeSelector:                 pod.NodeSelector,
			Tolerations:                  pod.Tolerations,
			PriorityClassName:            pod.PriorityClassName,
			Volumes:                      volumes,
			SecurityContext: &corev1.PodSecurityContext{
				RunAsNonRoot:        new(true),
				RunAsUser:           cmp.Or(pod.RunAsUser, new(nonRoot)),
				RunAsGroup:          new(nonRoot),
				FSGroup:             cmp.Or(pod.FSGroup, new(nonRoot)),
				FSGroupChangePolicy: new(corev1.FSGroupChangeOnRootMismatch),
				SeccompProfile:      &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
			},
			Containers: []corev1.Container{{
				Name:            workerContainer,
				Image:           cmp.Or(pod.Image, image),
				ImagePullPolicy: pod.ImagePullPolicy,
				Args: []string{
					"worker", "--namespace=" + job.Namespace, "--job=" + job.Name,
					"--run=" + job.Status.Run.ID, "--lease-prefix=" + baseName(job),
				},
				Env:   environment(job),
				Ports: []corev1.ContainerPort{{Name: portName, ContainerPort: workerpod.Port}},
				// A worker's health is its heartbeat. This only keeps it out of the Service until it listens.
				ReadinessProbe: &corev1.Probe{
					ProbeHandler:  corev1.ProbeHandler{TCPSocket: &corev1.TCPSocketAction{Port: intstr.FromString(portName)}},
					PeriodSeconds: 5,
				},
				Resources:    resources(pod.Resources),
				VolumeMounts: mounts,
				SecurityContext: &corev1.SecurityContext{
					AllowPrivilegeEscalation: new(false),
					ReadOnlyRootFilesystem:   new(true),
					Capabilities:             &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
				},
			}},
		},
	}
}

func merged(users, ours map[string]string) map[string]string {
	all := map[string]string{}
	maps.Copy(all, users)
	maps.Copy(all, ours)
	return all
}

func environment(job *v1alpha1.IngestionJob) []corev1.EnvVar {
	token := &corev1.SecretKeySelector{LocalObjectReference: corev1.LocalObjectReference{Name: serviceName(job)}, Key: workerpod.TokenKey}
	env := []corev1.EnvVar{
		{Name: "POD_NAME", ValueFrom: &corev1.EnvVarSource{FieldRef: &corev1.ObjectFieldSelector{FieldPath: "metadata.name"}}},
		{Name: "XDG_CACHE_HOME", Value: workerpod.TempDir},
		{Name: httpapi.TokenVariable, ValueFrom: &corev1.EnvVarSource{SecretKeyRef: token}},
	}
	for _, v := range job.Spec.Pod.Env {
		added := corev1.EnvVar{Name: v.Name, Value: v.Value}
		if from := v.ValueFrom; from != nil {
			added.ValueFrom = &corev1.EnvVarSource{SecretKeyRef: from.SecretKeyRef, ConfigMapKeyRef: from.ConfigMapKeyRef, FieldRef: from.FieldRef}
		}
		env = append(slices.DeleteFunc(env, func(ours corev1.EnvVar) bool { return ours.Name == v.Name }), added)
	}
	return env
}

func resources(users *v1alpha1.Resources) corev1.ResourceRequirements {
	if users == nil {
		return corev1.ResourceRequirements{Requests: corev1.ResourceList{
			corev1.ResourceCPU: resource.MustParse("250m"), corev1.ResourceMemory: resource.MustParse("384Mi"),
		}}
	}
	convert := func(amounts map[corev1.ResourceName]v1alpha1.Quantity) corev1.ResourceList {
		list := corev1.ResourceList{}
		for name, amount := range amounts {
			list[name] = amount.Quantity
		}
		return list
	}
	return corev1.ResourceRequirements{Requests: convert(users.Requests), Limits: convert(users.Limits)}
}
