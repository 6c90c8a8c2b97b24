package worker

import (
	"context"
	"errors"

	"github.com/sluice-operator/sluice/internal/workerpod"
	"github.com/sluice-operator/sluice/runtime/index"
)

// RunErrand does an errand, and returns the matches if it is a search.
func RunErrand(ctx context.Context, e workerpod.Errand, host Host) ([]index.Match, error) {
	store, err := ReadIndex(ctx, e.Spec(), host)
	if errors.Is(err, index.ErrNoIndex) && e.Query == "" {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer store.Close()
	if e.Query != "" {
		return Search(ctx, store, e.Spec(), host, nil, e.Query, e.K)
	}
	// One transaction needs no turn: it may come between those of another job.
	writable, err := openIndex(ctx, e.Spec(), host)
	if err != nil {
		return nil, err
	}
	return nil, errors.Join(writable.Forget(ctx, index.Owner{Namespace: e.Namespace, Job: e.Job}), writable.Close())
}
