// Package v1alpha1 holds the resources of the ingest.sluice.dev API group.
//
// Defaults and validation are the markers on these types, and nothing else: the API server and
// `sluice run` both apply the CRDs that are generated from them.
//
// +kubebuilder:object:generate=true
// +groupName=ingest.sluice.dev
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion is the group and version of these resources.
var GroupVersion = schema.GroupVersion{Group: "ingest.sluice.dev", Version: "v1alpha1"}

// AddToScheme registers these resources with a scheme.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &IngestionJob{}, &IngestionJobList{}, &IngressBuffer{}, &IngressBufferList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
