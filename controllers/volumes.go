package controllers

import (
	"fmt"
	"path"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// volumes mounts all that a spec refers to, so that a worker needs no right to read any of it.
// Each object is one volume however often it is named: a kubelet hangs on a claim that is two.
func volumes(job *v1alpha1.IngestionJob) (volumes []corev1.Volume, mounts []corev1.VolumeMount) {
	mount := func(name string, source corev1.VolumeSource, at string, writable bool) {
		if !slices.ContainsFunc(volumes, func(v corev1.Volume) bool { return v.Name == name }) {
			volumes = append(volumes, corev1.Volume{Name: name, VolumeSource: source})
		}
		if !slices.ContainsFunc(mounts, func(m corev1.VolumeMount) bool { return m.MountPath == at }) {
			mounts = append(mounts, corev1.VolumeMount{Name: name, MountPath: at, ReadOnly: !writable})
		}
	}
	claim := func(name, at string, writable bool) {
		source := &corev1.PersistentVolumeClaimVolumeSource{ClaimName: name, ReadOnly: !writable}
		mount("claim-"+digest(8, name), corev1.VolumeSource{PersistentVolumeClaim: source}, at, writable)
	}

	mount("tmp", corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}, workerpod.TempDir, true)
	if indexClaim, _ := indexClaimName(job); indexClaim != "" {
		claim(indexClaim, workerpod.IndexDir, true)
	}
	for _, name := range job.Spec.Secrets() {
		source := &corev1.SecretVolumeSource{SecretName: string(name)}
		mount("secret-"+digest(8, string(name)), corev1.VolumeSource{Secret: source}, workerpod.SecretDir(name), false)
	}
	for _, s := range job.Spec.Sources {
		switch {
		case s.Files != nil:
			claim(string(s.Files.ClaimName), workerpod.ClaimDir(s.Files.ClaimName), false)
		case s.ConfigMap != nil:
			name := s.ConfigMap.Name
			source := &corev1.ConfigMapVolumeSource{LocalObjectReference: corev1.LocalObjectReference{Name: string(name)}}
			mount("configmap-"+digest(8, string(name)), corev1.VolumeSource{ConfigMap: source}, workerpod.ConfigMapDir(name), false)
		}
	}
	return volumes, mounts
}

// refusal returns why a spec that is fine on a laptop cannot run in a cluster, or nil.
func refusal(spec v1alpha1.IngestionJobSpec) *obstacle {
	refuse := func(i int, why string) *obstacle {
		return &obstacle{message: fmt.Sprintf("spec.sources[%d].%s", i, why), final: true}
	}
	for i, s := range spec.Sources {
		switch {
		case s.Files != nil && s.Files.ClaimName == "":
			return refuse(i, "files.claimName: a cluster needs the claim that holds the folder; without one the pod would read itself")
		case s.Files != nil && strings.HasPrefix(path.Clean(s.Files.Path)+"/", "../"):
			return refuse(i, "files.path: it leads out of the claim; give a path inside it")
		case s.Git != nil && workerpod.IsLocalRepository(s.Git.URL):
			return refuse(i, "git.url: a cluster needs the URL of a server; with a folder the pod would read itself")
		}
	}
	return nil
}
