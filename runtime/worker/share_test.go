package worker

import (
	"testing"
	"time"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

func TestTheWorkersTogetherKeepToTheJobsLimits(t *testing.T) {
	for workers := 1; workers <= 7; workers++ {
		for _, limit := range []int32{0, 1, 3, 7, 100} {
			spec := v1alpha1.Budget{DrainBudget: v1alpha1.DrainBudget{MaxItems: limit}}
			spec.Tick.Duration.Duration = time.Second
			sum, perSecond := 0, 0.0
			for number := range workers {
				s := share{number, workers}
				tick, budget := s.pace(spec)
				sum, perSecond = sum+s.of(limit), perSecond+float64(budget.MaxItems)/tick.Seconds()
			}
			if off := perSecond - float64(limit); off*off > 1e-9 || sum != int(limit) && sum != workers {
				t.Errorf("%d workers make %d and %v a second of %d", workers, sum, perSecond, limit)
			}
		}
	}
}
