package controllers

import (
	"cmp"
	"maps"
	"slices"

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

// workerPod returns the pod of a job's current run.
func workerPod(job *v1alpha1.IngestionJob, image string) corev1.PodTemplateSpec {
	token := &corev1.SecretKeySelector{LocalObjectReference: corev1.LocalObjectReference{Name: serviceName(job)}, Key: workerpod.TokenKey}
	pod := basePod(job, image, corev1.EnvVar{Name: httpapi.TokenVariable, ValueFrom: &corev1.EnvVarSource{SecretKeyRef: token}})
	pod.Labels = merged(pod.Labels, jobLabels(job))
	pod.Annotations = merged(pod.Annotations, map[string]string{annotationJob: job.Name})
	pod.Spec.ServiceAccountName, pod.Spec.AutomountServiceAccountToken = serviceAccountName(job), new(true)

	c := &pod.Spec.Containers[0]
	c.Args = []string{"worker", "--namespace=" + job.Namespace, "--job=" + job.Name, "--run=" + job.Status.Run.ID, "--lease-prefix=" + baseName(job)}
	c.Ports = []corev1.ContainerPort{{Name: portName, ContainerPort: workerpod.Port}, {Name: "metrics", ContainerPort: workerpod.MetricsPort}}
	// A worker's health is its heartbeat. This only keeps it out of the Service until it listens.
	c.ReadinessProbe = &corev1.Probe{
		ProbeHandler:  corev1.ProbeHandler{TCPSocket: &corev1.TCPSocketAction{Port: intstr.FromString(portName)}},
		PeriodSeconds: 5,
	}
	return pod
}

// ErrandPod returns a pod that does an errand on a job's index. It has no token and mounts no source.
func ErrandPod(job *v1alpha1.IngestionJob, image string, errand workerpod.Errand) corev1.PodTemplateSpec {
	job = job.DeepCopy()
	job.Spec.Sources, job.Spec.Embedding = nil, errand.Embedding
	pod := basePod(job, image)
	pod.Spec.ServiceAccountName, pod.Spec.AutomountServiceAccountToken = string(job.Spec.Pod.ServiceAccountName), new(false)
	pod.Spec.Containers[0].Args = []string{"errand", errand.Argument()}
	return pod
}

// basePod passes the restricted pod security standard, with a read-only root.
func basePod(job *v1alpha1.IngestionJob, image string, env ...corev1.EnvVar) corev1.PodTemplateSpec {
	pod := job.Spec.Pod
	volumes, mounts := volumes(job)
	return corev1.PodTemplateSpec{
		ObjectMeta: metav1.ObjectMeta{Labels: pod.Labels, Annotations: pod.Annotations},
		Spec: corev1.PodSpec{
			RestartPolicy:      corev1.RestartPolicyNever,
			EnableServiceLinks: new(false),
			ImagePullSecrets:   pod.ImagePullSecrets,
			NodeSelector:       pod.NodeSelector,
			Tolerations:        pod.Tolerations,
			PriorityClassName:  pod.PriorityClassName,
			Volumes:            volumes,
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
				Env:             environment(env, pod.Env),
				Resources:       resources(pod.Resources),
				VolumeMounts:    mounts,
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

func environment(env []corev1.EnvVar, users []v1alpha1.EnvVar) []corev1.EnvVar {
	env = append(env,
		corev1.EnvVar{Name: "POD_NAME", ValueFrom: &corev1.EnvVarSource{FieldRef: &corev1.ObjectFieldSelector{FieldPath: "metadata.name"}}},
		corev1.EnvVar{Name: "XDG_CACHE_HOME", Value: workerpod.TempDir})
	for _, v := range users {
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
