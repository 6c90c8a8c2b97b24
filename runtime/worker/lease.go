package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/cenkalti/backoff/v5"
	coordinationv1 "k8s.io/api/coordination/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/jobstatus"
	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/mediator"
)

const (
	leaseTimeout = 10 * time.Second
	// leaveTimeout fits in a pod's grace period.
	leaveTimeout = 20 * time.Second
)

// lease carries a worker's reports to the operator.
type lease struct {
	client client.Client
	key    types.NamespacedName
	holder string
	log    *slog.Logger

	// stored is the Lease as last read or written; nil if that is not known.
	stored *coordinationv1.Lease
	// held says that this pod has written it, so any other holder is a successor.
	held bool
	// previous is the last pod's report, which stands for what this one cannot tell yet.
	previous jobstatus.Report
}

// read returns the report that an earlier pod of the run left, if any.
func (l *lease) read(ctx context.Context, run string) (*jobstatus.Report, error) {
	if err := l.refresh(ctx); err != nil {
		return nil, fmt.Errorf("reading the Lease %s: %w", l.key, err)
	}
	report := jobstatus.FromLease(l.stored, run)
	if report != nil {
		l.previous = *report
	}
	return report, nil
}

func (l *lease) refresh(ctx context.Context) error {
	var stored coordinationv1.Lease
	if err := l.client.Get(ctx, l.key, &stored); err != nil {
		return err
	}
	if holder := ptr.Deref(stored.Spec.HolderIdentity, ""); l.held && holder != "" && holder != l.holder {
		return fmt.Errorf("%w: pod %s", index.ErrReplaced, holder)
	}
	l.stored = &stored
	return nil
}

// keep renews the Lease until the run or ctx ends. An API server that is down does not stop the work.
func (l *lease) keep(ctx context.Context, w *Worker) error {
	// With this window, progress costs at most two writes for each heartbeat, and delays none.
	err := w.Watch(ctx, w.options.Job.Spec.Heartbeat.Interval.Value(), func(ctx context.Context, _ mediator.Update) error {
		// The final report waits until the index is closed, for whoever opens it next.
		report := w.Report()
		if report.Phase.Finished() || report.Phase == v1alpha1.PhaseNotStarted {
			return nil
		}
		err := l.write(ctx, report)
		if err != nil && ctx.Err() == nil && !errors.Is(err, index.ErrReplaced) {
			l.log.WarnContext(ctx, "renewing the Lease", "error", err)
			return nil
		}
		return err
	})
	if errors.Is(err, index.ErrReplaced) || ctx.Err() == nil {
		return err
	}
	return nil
}

// leave writes the last report, which the operator cannot do without.
func (l *lease) leave(ctx context.Context, report jobstatus.Report) error {
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	report.Stopped = true
	_, err := backoff.Retry(ctx, func() (struct{}, error) {
		err := l.write(ctx, report)
		if errors.Is(err, index.ErrReplaced) || apierrors.IsForbidden(err) || apierrors.IsUnauthorized(err) {
			err = backoff.Permanent(err) // The job is gone, or is another pod's.
		}
		return struct{}{}, err
	})
	if err != nil {
		return fmt.Errorf("writing the last report to the Lease %s: %w", l.key, err)
	}
	return nil
}

func (l *lease) write(ctx context.Context, report jobstatus.Report) error {
	ctx, cancel := context.WithTimeout(ctx, leaseTimeout)
	defer cancel()
	if report.LastCommit.Before(l.previous.LastCommit) {
		report.LastCommit = l.previous.LastCommit
	}
	if listed := report.CaughtUp || report.Phase == v1alpha1.PhaseCompleted; !listed && report.Counters.DocsSeen < l.previous.Counters.DocsSeen {
		report.Counters, report.RecentFailures = l.previous.Counters, l.previous.RecentFailures
	}
	encoded, err := json.Marshal(report)
	if err != nil {
		return err
	}
	if err = l.update(ctx, string(encoded)); apierrors.IsConflict(err) {
		err = l.update(ctx, string(encoded))
	}
	return err
}

// update succeeds only on the version that was last seen, so a pod that wakes from a freeze cannot
// write over its successor.
func (l *lease) update(ctx context.Context, report string) error {
	if l.stored == nil {
		if err := l.refresh(ctx); err != nil {
			return err
		}
	}
	renewed := l.stored
	l.stored = nil
	metav1.SetMetaDataAnnotation(&renewed.ObjectMeta, jobstatus.ReportAnnotation, report)
	renewed.Spec.HolderIdentity, renewed.Spec.RenewTime = &l.holder, new(metav1.NowMicro())
	if err := l.client.Update(ctx, renewed); err != nil {
		return err
	}
	l.stored, l.held = renewed, true
	return nil
}
