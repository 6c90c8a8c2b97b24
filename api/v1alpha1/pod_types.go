package v1alpha1

import (
	corev1 "k8s.io/api/core/v1"
)

// Pod adjusts the worker pods. It is a chosen few fields, since a whole pod template would make the
// CRD too large for `kubectl apply`.
type Pod struct {
	// Image is the worker's image. The default is the operator's.
	// +optional
	Image string `json:"image,omitempty"`

	// ImagePullPolicy says when the image is pulled.
	// +kubebuilder:validation:Enum=Always;IfNotPresent;Never
	// +optional
	ImagePullPolicy corev1.PullPolicy `json:"imagePullPolicy,omitempty"`

	// ImagePullSecrets are the Secrets that the image is pulled with.
	// +listType=atomic
	// +optional
	ImagePullSecrets []corev1.LocalObjectReference `json:"imagePullSecrets,omitempty"`

	// Resources replaces the default, which requests 250m of CPU and 384Mi of memory.
	// +optional
	Resources *Resources `json:"resources,omitempty"`

	// ServiceAccountName is an account of your own, such as one with a cloud identity. The operator
	// grants it the worker's few rights.
	// +optional
	ServiceAccountName ObjectName `json:"serviceAccountName,omitempty"`

	// RunAsUser is the worker's user, for volumes that only one user can read. The default is 65532.
	// +kubebuilder:validation:Minimum=1
	// +optional
	RunAsUser *int64 `json:"runAsUser,omitempty"`

	// FSGroup is the group that owns the worker's volumes. The default is 65532.
	// +kubebuilder:validation:Minimum=0
	// +optional
	FSGroup *int64 `json:"fsGroup,omitempty"`

	// NodeSelector keeps the pods to the nodes that have these labels.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// Tolerations let the pods onto tainted nodes.
	// +listType=atomic
	// +optional
	Tolerations []corev1.Toleration `json:"tolerations,omitempty"`

	// PriorityClassName is the pods' priority class.
	// +optional
	PriorityClassName string `json:"priorityClassName,omitempty"`

	// Env is added to the worker's environment.
	// +listType=map
	// +listMapKey=name
	// +optional
	Env []EnvVar `json:"env,omitempty"`

	// Labels are added to the pods.
	// +optional
	Labels map[string]string `json:"labels,omitempty"`

	// Annotations are added to the pods.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// Resources is the CPU and memory of a worker.
type Resources struct {
	// Requests is what a worker is sure to get.
	// +optional
	Requests map[corev1.ResourceName]Quantity `json:"requests,omitempty"`

	// Limits is the most that a worker may use.
	// +optional
	Limits map[corev1.ResourceName]Quantity `json:"limits,omitempty"`
}

// EnvVar is a variable of the worker's environment.
type EnvVar struct {
	// Name is the variable's name.
	// +kubebuilder:validation:MinLength=1
	Name string `json:"name"`

	// Value is the variable's value.
	// +optional
	Value string `json:"value,omitempty"`

	// ValueFrom takes the value from another object.
	// +optional
	ValueFrom *EnvVarSource `json:"valueFrom,omitempty"`
}

// EnvVarSource is where a variable's value comes from.
type EnvVarSource struct {
	// SecretKeyRef is a key of a Secret.
	// +optional
	SecretKeyRef *corev1.SecretKeySelector `json:"secretKeyRef,omitempty"`

	// ConfigMapKeyRef is a key of a ConfigMap.
	// +optional
	ConfigMapKeyRef *corev1.ConfigMapKeySelector `json:"configMapKeyRef,omitempty"`

	// FieldRef is a field of the pod.
	// +optional
	FieldRef *corev1.ObjectFieldSelector `json:"fieldRef,omitempty"`
}
