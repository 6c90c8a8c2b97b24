package controllers

import (
	"slices"

	batchv1 "k8s.io/api/batch/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/workerpod"
)

// plan is what to do about one job.
type plan struct {
	// remove holds the batch Jobs of earlier runs, and the pods of workers that are lost.
	remove []client.Object
	// ensure holds what the workers need, in the order to make it.
	ensure []client.Object
	// token says that the Secret of the workers' token, which start makes, may have gone since.
	token bool
	// start is the batch Job to create, once nothing stands in its way.
	start *batchv1.Job
	// suspend is a batch Job that must have no more pods. Unlike deleting, that keeps their logs.
	suspend *batchv1.Job
	// resume is one that was suspended for a cause that has passed.
	resume *batchv1.Job
}

// desired returns what must be done for a job's run to be as its spec asks.
func desired(job *v1alpha1.IngestionJob, o observed, image string) plan {
	p := plan{remove: removable(o.formerJobs)}

	if job.Status.Phase.Finished() || job.Spec.Canceled || o.some(v1alpha1.PhaseCanceled) || failure(job, o) != "" {
		// Workers end by themselves when they can; only those that cannot need ending.
		unfinished := !o.all(v1alpha1.PhaseCompleted, v1alpha1.PhaseCanceled, v1alpha1.PhaseFailed)
		mayEnd := job.Spec.Canceled && !job.Status.Phase.Finished()
		if o.batchJob != nil && unfinished && !mayEnd && o.batchCondition(batchv1.JobFailed) == nil {
			p.suspend = o.batchJob
		}
		return p
	}
	if o.batchJob == nil && (job.Spec.Paused || o.all(v1alpha1.PhaseCompleted, v1alpha1.PhaseCanceled)) {
		return p
	}

	if o.batchJob != nil && ptr.Deref(o.batchJob.Spec.Suspend, false) {
		p.resume = o.batchJob
	}
	for _, w := range o.workers {
		for _, pod := range w.pods {
			if w.lost(job.Spec.Heartbeat) && pod.Name == w.holder && pod.DeletionTimestamp == nil {
				p.remove = append(p.remove, pod)
			}
		}
	}
	// The rights and Leases are shared between runs, so they change only once the last has ended.
	if len(o.formerJobs)+len(o.formerPods) > 0 {
		return p
	}
	p.ensure = workerNeeds(job)
	if o.batchJob == nil {
		p.start = batchJob(job, image)
	}
	// The token may have gone with an earlier job of this name, after this one found it there.
	p.token = slices.ContainsFunc(o.workers, worker.misconfigured)
	if slices.ContainsFunc(o.workers, func(w worker) bool { return len(w.pods) > 0 }) {
		p.ensure = append(p.ensure, service(job))
	}
	return p
}

func removable(batchJobs []*batchv1.Job) (objects []client.Object) {
	for _, b := range batchJobs {
		if b.DeletionTimestamp == nil {
			objects = append(objects, b)
		}
	}
	return objects
}

// workerNeeds returns a job's account, rights, Leases and claim.
func workerNeeds(job *v1alpha1.IngestionJob) []client.Object {
	name := baseName(job)
	var needs []client.Object
	var leases []string
	for i := range int(job.Spec.Workers) {
		leases = append(leases, workerpod.LeaseName(name, i))
		needs = append(needs, &coordinationv1.Lease{ObjectMeta: ownedMeta(job, leases[i])})
	}
	if job.Spec.Pod.ServiceAccountName == "" {
		needs = append(needs, &corev1.ServiceAccount{ObjectMeta: ownedMeta(job, name)})
	}
	needs = append(needs,
		&rbacv1.Role{ObjectMeta: ownedMeta(job, name), Rules: workerRights(job, leases)},
		&rbacv1.RoleBinding{
			ObjectMeta: ownedMeta(job, name),
			RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "Role", Name: name},
			Subjects:   []rbacv1.Subject{{Kind: rbacv1.ServiceAccountKind, Namespace: job.Namespace, Name: serviceAccountName(job)}},
		})
	if name, ours := indexClaimName(job); ours {
		needs = append(needs, indexClaim(job, name))
	}
	return needs
}

func workerRights(job *v1alpha1.IngestionJob, leases []string) []rbacv1.PolicyRule {
	var rules []rbacv1.PolicyRule
	allow := func(group, resource string, names []string, verbs ...string) {
		if len(names) > 0 { // A rule with no names is for all.
			rules = append(rules, rbacv1.PolicyRule{APIGroups: []string{group}, Resources: []string{resource}, ResourceNames: names, Verbs: verbs})
		}
	}
	allow(v1alpha1.GroupVersion.Group, "ingestionjobs", []string{job.Name}, "get", "list", "watch")
	allow(v1alpha1.GroupVersion.Group, "ingressbuffers", job.Spec.Buffers(), "get", "list", "watch")
	allow(coordinationv1.GroupName, "leases", leases, "get", "update")
	return rules
}

func serviceAccountName(job *v1alpha1.IngestionJob) string {
	if name := job.Spec.Pod.ServiceAccountName; name != "" {
		return string(name)
	}
	return baseName(job)
}

// indexClaim has no owner: the data outlives every job, and the operator.
func indexClaim(job *v1alpha1.IngestionJob, name string) *corev1.PersistentVolumeClaim {
	claim := &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: job.Namespace, Name: name,
			Labels: map[string]string{labelManagedBy: managedBy, "ingest.sluice.dev/knowledge-base": job.Spec.KnowledgeBase},
		},
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
			Resources:   corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("10Gi")}},
		},
	}
	if sqlite := job.Spec.Index.SQLite; sqlite != nil {
		claim.Spec.StorageClassName = sqlite.StorageClassName
		if sqlite.Size != nil {
			claim.Spec.Resources.Requests[corev1.ResourceStorage] = sqlite.Size.Quantity
		}
	}
	return claim
}
