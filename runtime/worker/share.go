package worker

import (
	"time"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/buffer"
)

// share is one worker's part of what the spec allows the whole job.
type share struct {
	// number is the worker's place among count, from 0.
	number, count int
}

var whole = share{0, 1}

// of divides a limit, of which 0 means none. A part is at least 1, so the parts add up to the limit
// unless that is below the number of workers.
func (s share) of(limit int32) int {
	part := int(limit) / s.count
	if s.number < int(limit)%s.count || limit > 0 && part == 0 {
		part++
	}
	return part
}

// pace divides a job's budget. Workers that get less than an item a tick take longer ticks.
func (s share) pace(spec v1alpha1.Budget) (time.Duration, buffer.Budget) {
	tick := spec.Tick.Value()
	if items := int(spec.MaxItems); items > 0 && items < s.count {
		tick = tick * time.Duration(s.count) / time.Duration(items)
	}
	return tick, budget(v1alpha1.DrainBudget{MaxItems: int32(s.of(spec.MaxItems)), MaxMillis: int32(s.of(spec.MaxMillis))})
}
