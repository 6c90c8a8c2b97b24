package controllers

import (
	"crypto/rand"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

const portName = "http"

// service leads to a job's workers. It is headless, so a thousand jobs use up no addresses.
func service(job *v1alpha1.IngestionJob) *corev1.Service {
	return &corev1.Service{
		ObjectMeta: ownedMeta(job, serviceName(job)),
		Spec: corev1.ServiceSpec{
			ClusterIP: corev1.ClusterIPNone,
			Selector:  map[string]string{labelJobUID: string(job.UID)},
			Ports:     []corev1.ServicePort{{Name: portName, Port: workerpod.Port, TargetPort: intstr.FromString(portName)}},
		},
	}
}

// tokenSecret holds a new token for the workers' routes. The operator cannot read Secrets, so it
// only ever tries to create this one; a user who wants a token of their own makes it first.
func tokenSecret(job *v1alpha1.IngestionJob) *corev1.Secret {
	return &corev1.Secret{ObjectMeta: ownedMeta(job, serviceName(job)), Data: map[string][]byte{workerpod.TokenKey: []byte(rand.Text())}}
}
