package coalesce_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/sluice-operator/sluice/runtime/coalesce"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	ms     = time.Millisecond
	window = 100 * ms
)

type (
	coalescer = coalesce.Coalescer[string, string, string]
	message   = coalesce.Message[string, string, string]
)

var concatenate = coalesce.Merge(func(older, newer string) string { return older + newer })

// fixture is a running coalescer and its consumer. It needs a synctest bubble.
type fixture struct {
	*coalescer
	t      *testing.T
	cancel context.CancelCauseFunc
	result chan error

	mu sync.Mutex
	// got has lines such as "100ms a [2 3]" for a batch and "0s a !end" for a
	// control event, timed from the start.
	got []string
	// gate, unless nil, holds the consumer after it has noted a message.
	gate chan struct{}
}

func start(t *testing.T, length time.Duration, opts ...coalesce.Option[string]) *fixture {
	f := &fixture{t: t, result: make(chan error, 1)}
	began := time.Now()
	f.coalescer = coalesce.New(length, func(ctx context.Context, m message) error {
		gate := f.note(time.Since(began), m)
		if gate == nil {
			return nil
		}
		select {
		case <-gate:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}, opts...)

	ctx, cancel := context.WithCancelCause(t.Context())
	f.cancel = cancel
	go func() { f.result <- f.Run(ctx) }()
	synctest.Wait()
	return f
}

func (f *fixture) note(at time.Duration, m message) (gate chan struct{}) {
	if (m.Control == nil) == (len(m.Deltas) == 0) {
		f.t.Errorf("%+v must have either deltas or a control event", m)
	}
	line := fmt.Sprintf("%v %s %v", at, m.Session, m.Deltas)
	if m.Control != nil {
		line = fmt.Sprintf("%v %s !%s", at, m.Session, *m.Control)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.got = append(f.got, line)
	return f.gate
}

// stall leaves the consumer stuck in a message of its own until resume.
func (f *fixture) stall() (resume func()) {
	gate := make(chan struct{})
	f.mu.Lock()
	f.gate = gate
	f.mu.Unlock()
	f.Control("stall", "")
	f.take()
	return func() { close(gate) }
}

// deltas takes them separated by spaces.
func (f *fixture) deltas(session, deltas string) {
	for delta := range strings.FieldsSeq(deltas) {
		f.Delta(session, delta)
	}
}

func (f *fixture) take() []string {
	synctest.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	got := f.got
	f.got = nil
	return got
}

// expect checks all that was delivered since its last call.
func (f *fixture) expect(want ...string) {
	f.t.Helper()
	if diff := cmp.Diff(want, f.take()); diff != "" {
		f.t.Fatalf("messages (-want +got):\n%s", diff)
	}
}

func (f *fixture) expectEnd(want error) {
	f.t.Helper()
	synctest.Wait()
	select {
	case err := <-f.result:
		if !errors.Is(err, want) {
			f.t.Fatalf("Run returned %v, want %v", err, want)
		}
	default:
		f.t.Fatalf("Run is still running, want it to return %v", want)
	}
}

func (f *fixture) expectRunning() {
	f.t.Helper()
	synctest.Wait()
	if len(f.result) > 0 {
		f.t.Fatalf("Run returned %v, want it to go on", <-f.result)
	}
}

// advance moves the bubble's clock, which takes no real time.
func advance(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}
