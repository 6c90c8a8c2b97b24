package v1alpha1

import (
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The usual schemas of these two admit strings that Go cannot decode, and one such object would
// stop the operator from listing all the others.

// Duration is a positive length of time, such as 500ms, 30s or 1h30m.
//
// +kubebuilder:validation:Type=string
// +kubebuilder:validation:MaxLength=32
// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,6}([.][0-9]{1,9})?(ms|s|m|h)){1,4}$') && duration(self) >= duration('1ms')",message="use a positive duration in ms, s, m or h, such as 30s or 1h30m"
type Duration struct {
	metav1.Duration `json:",inline"`
}

// Value returns the length of time.
func (d Duration) Value() time.Duration { return d.Duration.Duration }

// Quantity is an amount, such as 500m, 2 or 100Mi.
//
// +kubebuilder:validation:Type=""
// +kubebuilder:validation:XIntOrString
// +kubebuilder:validation:Pattern=`^[0-9]{1,18}(\.[0-9]{1,9})?([KMGTP]i|[mkMGTP])?$`
type Quantity struct {
	resource.Quantity `json:",inline"`
}

// LocalReference names an object in the same namespace.
type LocalReference struct {
	// Name is the object's name.
	Name ObjectName `json:"name"`
}

// SecretKeyReference names one value of a Secret in the same namespace.
type SecretKeyReference struct {
	// Name is the Secret's name.
	Name ObjectName `json:"name"`

	// Key is the value's key.
	// +kubebuilder:validation:MaxLength=253
	// +optional
	Key string `json:"key,omitempty"`
}

// WebAddress is a URL of HTTP or HTTPS.
//
// +kubebuilder:validation:MaxLength=2048
// +kubebuilder:validation:Pattern=`^https?://[^/\s]`
type WebAddress string

// ObjectName is the name of a Kubernetes object.
//
// +kubebuilder:validation:MaxLength=253
// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
type ObjectName string
