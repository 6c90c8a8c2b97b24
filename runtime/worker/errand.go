package worker

import (
	"context"
	"errors"
	"fmt"

	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/index"
)

// RunErrand does an errand, and returns its answer, if it has one.
func RunErrand(ctx context.Context, e workerpod.Errand, host Host) (any, error) {
	store, err := ReadIndex(ctx, e.Spec(), host)
	if errors.Is(err, index.ErrNoIndex) && e.Task == workerpod.TaskRemove {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer store.Close()
	switch owner := (index.Owner{Namespace: e.Namespace, Job: e.Job}); e.Task {
	case workerpod.TaskSearch:
		return Search(ctx, store, e.Spec(), host, nil, e.Query, e.K)
	case workerpod.TaskFailures:
		return store.Failures(ctx, owner)
	case workerpod.TaskRemove:
		// One transaction needs no turn: it may come between those of another job.
		writable, err := openIndex(ctx, e.Spec(), host)
		if err != nil {
			return nil, err
		}
		return nil, errors.Join(writable.Forget(ctx, owner), writable.Close())
	}
	return nil, fmt.Errorf("this image does not know the task %q; upgrade it", e.Task)
}
