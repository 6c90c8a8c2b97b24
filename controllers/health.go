package controllers

import (
	"cmp"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// replaceAfter is how many times staleAfter a worker may be silent, or hung, before it is replaced.
const replaceAfter = 10

func (w worker) stale(h v1alpha1.Heartbeat) bool {
	return (w.due() || w.mute) && w.silence >= h.StaleAfter.Value()
}

// hung compares two times of the worker's own clock.
func (w worker) hung(h v1alpha1.Heartbeat) bool {
	return w.due() && w.report.Working && w.report.Time.Sub(w.report.LastProgress) >= h.ProgressDeadline.Value()
}

// lost reports whether a worker has been unhealthy for so long that a new pod is the better hope.
func (w worker) lost(h v1alpha1.Heartbeat) bool {
	if w.hung(h) {
		overdue := w.report.Time.Sub(w.report.LastProgress) - h.ProgressDeadline.Value()
		if overdue >= h.StaleAfter.Value() {
			return true
		}
	}
	return (w.due() || w.mute) && w.silence/replaceAfter >= h.StaleAfter.Value()
}

// heartbeat judges the workers that are due to beat, and returns nil if none is. Its messages hold
// no running time, or the status would change with every look.
func heartbeat(h v1alpha1.Heartbeat, workers []worker) *jobstatus.Verdict {
	var verdict *jobstatus.Verdict
	for i, w := range workers {
		switch {
		case w.stale(h):
			return &jobstatus.Verdict{Reason: v1alpha1.ReasonHeartbeatStale,
				Message: fmt.Sprintf("worker %d (pod %s) has sent no heartbeat for over %s", i, w.holder, h.StaleAfter.Value())}
		case w.hung(h):
			return &jobstatus.Verdict{Reason: v1alpha1.ReasonNoProgress,
				Message: fmt.Sprintf("worker %d (pod %s) has had work and made no progress for over %s", i, w.holder, h.ProgressDeadline.Value())}
		case w.due():
			verdict = &jobstatus.Verdict{OK: true, Reason: v1alpha1.ReasonBeating, Message: "every worker beats"}
		}
	}
	return verdict
}

// crashes returns the pods that have died since the worker last got anywhere, the oldest first.
// A pod that was evicted or deleted did not crash.
func (w worker) crashes() []*corev1.Pod {
	var crashed []*corev1.Pod
	for _, pod := range w.pods {
		exit := termination(pod)
		switch {
		case pod.Status.Phase != corev1.PodFailed || exit == nil || exit.ExitCode == workerpod.ExitFailed:
		case pod.DeletionTimestamp != nil || podCondition(pod, corev1.DisruptionTarget).Status == corev1.ConditionTrue:
		case w.report != nil && exit.FinishedAt.Unix() < w.report.LastCommit.Unix():
		default:
			crashed = append(crashed, pod)
		}
	}
	return crashed
}

// crash says why a pod died.
func crash(pod *corev1.Pod) obstacle {
	exit := termination(pod)
	if exit.Reason == "OOMKilled" {
		return obstacle{reason: v1alpha1.ReasonOutOfMemory,
			message: fmt.Sprintf("pod %s was killed for using too much memory; raise spec.pod.resources.limits.memory", pod.Name)}
	}
	return obstacle{reason: v1alpha1.ReasonWorkerCrashed,
		message: fmt.Sprintf("pod %s exited with code %d: %s", pod.Name, exit.ExitCode, cmp.Or(exit.Message, "see its log"))}
}

func termination(pod *corev1.Pod) *corev1.ContainerStateTerminated {
	return workerState(pod).Terminated
}

func workerState(pod *corev1.Pod) corev1.ContainerState {
	for _, container := range pod.Status.ContainerStatuses {
		if container.Name == workerContainer {
			return container.State
		}
	}
	return corev1.ContainerState{}
}

// misconfigured reports whether the worker's pod lacks a Secret or ConfigMap of its environment.
func (w worker) misconfigured() bool {
	return slices.ContainsFunc(w.pods, func(pod *corev1.Pod) bool {
		waiting := workerState(pod).Waiting
		return waiting != nil && waiting.Reason == "CreateContainerConfigError"
	})
}

func podCondition(pod *corev1.Pod, kind corev1.PodConditionType) corev1.PodCondition {
	for _, c := range pod.Status.Conditions {
		if c.Type == kind {
			return c
		}
	}
	return corev1.PodCondition{}
}

// podObstacle says why a worker that is not beating is not, as far as its pods tell.
func (w worker) podObstacle() *obstacle {
	if len(w.pods) == 0 {
		return nil
	}
	pod := w.pods[len(w.pods)-1]
	if scheduled := podCondition(pod, corev1.PodScheduled); scheduled.Status == corev1.ConditionFalse {
		return &obstacle{reason: v1alpha1.ReasonUnschedulable,
			message: fmt.Sprintf("pod %s cannot be scheduled: %s", pod.Name, scheduled.Message)}
	}
	if waiting := workerState(pod).Waiting; waiting != nil {
		switch waiting.Reason {
		case "ContainerCreating", "PodInitializing":
		case "ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName":
			// The kubelet's own message alternates between the error and its back-off.
			return &obstacle{reason: v1alpha1.ReasonImagePull,
				message: fmt.Sprintf("the image %q cannot be pulled; see `kubectl describe pod %s`", pod.Spec.Containers[0].Image, pod.Name)}
		default:
			return &obstacle{reason: v1alpha1.ReasonContainerError,
				message: fmt.Sprintf("pod %s cannot start: %s: %s", pod.Name, waiting.Reason, waiting.Message)}
		}
	}
	if crashes := w.crashes(); len(crashes) > 0 {
		return new(crash(crashes[len(crashes)-1]))
	}
	return nil
}
