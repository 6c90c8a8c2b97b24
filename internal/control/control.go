// Package control is what people and programs can tell a job to do. The spec is the only truth, so
// in a cluster each order is a patch.
package control

import (
	"errors"
	"fmt"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// Verb is an order.
type Verb string

// The orders.
const (
	Pause  Verb = "pause"
	Resume Verb = "resume"
	Cancel Verb = "cancel"
)

// ErrFinished says that an order has come too late.
var ErrFinished = errors.New("the job has finished")

// Check returns ErrFinished if the order would change nothing about a job in this phase. One that
// has a schedule can still be held.
func (v Verb) Check(phase v1alpha1.Phase, scheduled bool) error {
	if phase.Finished() && !scheduled {
		return fmt.Errorf("%w (%s), so there is nothing to %s", ErrFinished, phase, v)
	}
	return nil
}
