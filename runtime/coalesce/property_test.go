package coalesce_test

import (
	"context"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/sluice-operator/sluice/runtime/coalesce"
)

func TestNothingIsLostOrReorderedWithinASession(t *testing.T) {
	// A fixed seed makes a failure the fault of the change under test.
	// -rapid.seed explores further.
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, func(t *rapid.T) { rapid.SyncTest(t, playRandomStream) })
}

func playRandomStream(t *rapid.T) {
	anyDuration := rapid.SampledFrom([]time.Duration{0, ms, window / 2, window, 3 * window})
	var opts []coalesce.Option[string]
	if rapid.Bool().Draw(t, "merge") {
		opts = append(opts, concatenate)
	}
	lag := anyDuration.Draw(t, "time to deliver")

	// The messages are read only at the end, which also shows that none
	// changes once it is delivered.
	var delivered []message
	c := coalesce.New(anyDuration.Draw(t, "window"), func(_ context.Context, m message) error {
		delivered = append(delivered, m)
		time.Sleep(lag)
		return nil
	}, opts...)

	// Drawing may abort the run, so it is over before a goroutine starts.
	steps := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) step {
		return step{
			Session: rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "session"),
			Control: rapid.IntRange(0, 4).Draw(t, "kind") == 4,
			Pause:   anyDuration.Draw(t, "pause"),
		}
	}), 10, 80).Draw(t, "steps")

	result := make(chan error)
	go func() { result <- c.Run(context.Background()) }()
	sent := map[string]string{}
	for n, s := range steps {
		text := fmt.Sprintf("%d,", n)
		if s.Control {
			c.Control(s.Session, text)
			sent[s.Session] += "!"
		} else {
			c.Delta(s.Session, text)
		}
		sent[s.Session] += text
		time.Sleep(s.Pause)
	}
	c.Close()
	if err := <-result; err != nil {
		t.Fatalf("Run returned %v", err)
	}

	got := map[string]string{}
	for _, m := range delivered {
		got[m.Session] += strings.Join(m.Deltas, "")
		if m.Control != nil {
			got[m.Session] += "!" + *m.Control
		}
	}
	if diff := cmp.Diff(sent, got); diff != "" {
		t.Fatalf("streams (-sent +delivered):\n%s", diff)
	}
}

type step struct {
	Session string
	Control bool
	Pause   time.Duration
}
