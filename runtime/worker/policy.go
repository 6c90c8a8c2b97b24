package worker

import (
	"maps"
	"slices"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/buffer"
	"github.com/sluice-operator/sluice/runtime/classify"
	"github.com/sluice-operator/sluice/runtime/mediator"
)

// maxReportedLanes keeps a report within what a Lease's annotation holds.
const maxReportedLanes = 512

// CheckBuffer finds the faults of a buffer's spec that its schema cannot: those of its expressions.
func CheckBuffer(spec v1alpha1.IngressBufferSpec) error {
	_, err := policy(spec)
	return err
}

// setBuffer gives the sources that name a buffer its policy, before the run or during it.
func (w *Worker) setBuffer(name string, spec v1alpha1.IngressBufferSpec) error {
	p, err := policy(spec)
	if err != nil {
		return err
	}
	return w.SetPolicy(name, p)
}

func policy(spec v1alpha1.IngressBufferSpec) (p mediator.Policy, err error) {
	p = mediator.Policy{
		Mode: buffer.Mode(spec.Mode), Capacity: int(spec.Capacity),
		Ordering: buffer.Ordering(spec.Ordering), Overflow: buffer.Overflow(spec.Overflow),
	}
	if spec.Budget != nil {
		p.Budget = budget(*spec.Budget)
	}
	var rules []classify.Rule
	for _, lane := range spec.Lanes {
		p.Lanes = append(p.Lanes, buffer.Lane{Name: lane.Name, Priority: int(lane.Priority), Weight: int(lane.Weight), MinItems: int(lane.MinItems)})
		rules = append(rules, classify.Rule{Lane: lane.Name, When: lane.When})
	}
	p.Classifier, err = classify.Compile(spec.Key, rules)
	return p, err
}

func budget(spec v1alpha1.DrainBudget) buffer.Budget {
	b := buffer.Budget{MaxItems: int(spec.MaxItems)}
	if spec.MaxMillis > 0 {
		b.MaxMillis = new(int64(spec.MaxMillis))
	}
	return b
}

// bufferMetrics sums the flows of the sources that name each IngressBuffer.
func bufferMetrics(flows []mediator.Flow) map[string]v1alpha1.BufferMetrics {
	sums := map[string]v1alpha1.BufferMetrics{}
	lanes := 0
	for _, flow := range flows {
		if flow.Buffer == "" {
			continue
		}
		m := v1alpha1.BufferMetrics{PeakPending: flow.Peak, IngestedTotal: flow.Ingested, DedupedTotal: flow.Deduped, ReplacedTotal: flow.Replaced}
		for _, name := range slices.Sorted(maps.Keys(flow.Lanes)) {
			lane := flow.Lanes[name]
			m.Pending, m.DrainedTotal, m.DroppedTotal = m.Pending+lane.Pending, m.DrainedTotal+lane.Drained, m.DroppedTotal+lane.Dropped
			if lanes++; lanes <= maxReportedLanes {
				m.Lanes = append(m.Lanes, v1alpha1.LaneMetrics{Name: name, Pending: lane.Pending, DrainedTotal: lane.Drained, DroppedTotal: lane.Dropped})
			}
		}
		sum := sums[flow.Buffer]
		sum.Add(m)
		sums[flow.Buffer] = sum
	}
	return sums
}
