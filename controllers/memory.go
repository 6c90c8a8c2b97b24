package controllers

import (
	"sync"
	"sync/atomic"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// memory holds the times that only this process can know. Losing it costs one early status write,
// and one more staleAfter before a silent worker is noticed.
type memory struct {
	mu   sync.Mutex
	jobs map[types.NamespacedName]*recollection
}

// recollection is used by one reconcile at a time.
type recollection struct {
	uid         types.UID
	statusWrite time.Time
	beats       map[int]beat
	// oldestBeat is when the worker that has been silent longest last beat, or nil if none is due to.
	// It is the one field that others may read.
	oldestBeat atomic.Pointer[time.Time]
}

// beat pairs a renewal, as the worker dated it, with when the operator first saw it. Only the
// second is compared with the time, so a node's wrong clock does no harm.
type beat struct {
	pod           string
	renewed, seen time.Time
}

func (m *memory) of(job *v1alpha1.IngestionJob) *recollection {
	m.mu.Lock()
	defer m.mu.Unlock()
	key := client.ObjectKeyFromObject(job)
	if known := m.jobs[key]; known == nil || known.uid != job.UID {
		m.jobs[key] = &recollection{uid: job.UID, beats: map[int]beat{}}
	}
	return m.jobs[key]
}

func (m *memory) forget(key types.NamespacedName) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.jobs, key)
}

// oldestBeat returns zero if no worker of the job is due to beat.
func (m *memory) oldestBeat(job *v1alpha1.IngestionJob) time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()
	if known := m.jobs[client.ObjectKeyFromObject(job)]; known != nil && !job.Status.Phase.Finished() {
		return ptr.Deref(known.oldestBeat.Load(), time.Time{})
	}
	return time.Time{}
}

func (r *recollection) noteOldestBeat(workers []worker, now time.Time) {
	var oldest *time.Time
	for _, w := range workers {
		if seen := now.Add(-w.silence); (w.due() || w.mute) && (oldest == nil || seen.Before(*oldest)) {
			oldest = &seen
		}
	}
	r.oldestBeat.Store(oldest)
}

// silence returns how long a worker's Lease has not been renewed, since a pod took its place.
func (r *recollection) silence(job *v1alpha1.IngestionJob, number int, pod string, lease *coordinationv1.Lease, now time.Time) time.Duration {
	last, known := r.beats[number]
	if renewed := ptr.Deref(lease.Spec.RenewTime, metav1.MicroTime{}).Time; !known || pod != last.pod || !renewed.Equal(last.renewed) {
		last = beat{pod, renewed, now}
		// A restart of the operator does not clear a worker that its predecessor found silent.
		if c := meta.FindStatusCondition(job.Status.Conditions, v1alpha1.ConditionHeartbeatHealthy); !known &&
			c != nil && c.Reason == v1alpha1.ReasonHeartbeatStale && renewed.Before(c.LastTransitionTime.Time) {
			last.seen = now.Add(-job.Spec.Heartbeat.StaleAfter.Value())
		}
		r.beats[number] = last
	}
	return now.Sub(last.seen)
}
