package v1alpha1

import (
	"slices"
	"strings"
)

// maxReportedLanes bounds a status, since each instance of a buffer may have lanes of its own.
const maxReportedLanes = 256

// Add adds another instance's metrics to these.
func (m *BufferMetrics) Add(other BufferMetrics) {
	m.Pending += other.Pending
	m.PeakPending += other.PeakPending
	m.IngestedTotal += other.IngestedTotal
	m.DedupedTotal += other.DedupedTotal
	m.ReplacedTotal += other.ReplacedTotal
	m.DrainedTotal += other.DrainedTotal
	m.DroppedTotal += other.DroppedTotal
	for _, lane := range other.Lanes {
		i, found := slices.BinarySearchFunc(m.Lanes, lane, func(a, b LaneMetrics) int { return strings.Compare(a.Name, b.Name) })
		if !found {
			m.Lanes = slices.Insert(m.Lanes, i, LaneMetrics{Name: lane.Name})
		}
		m.Lanes[i].Pending += lane.Pending
		m.Lanes[i].DrainedTotal += lane.DrainedTotal
		m.Lanes[i].DroppedTotal += lane.DroppedTotal
	}
	m.Lanes = m.Lanes[:min(len(m.Lanes), maxReportedLanes)]
}
