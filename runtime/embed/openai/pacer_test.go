package openai_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/openai"
)

// together makes so many calls at once.
func together(t *testing.T, e embed.Embedder, calls int, texts []string) {
	t.Helper()
	var callers sync.WaitGroup
	for range calls {
		callers.Go(func() { mustEmbed(t, e, texts) })
	}
	callers.Wait()
}

func wantWait(t *testing.T, w *wire, phrase string) {
	t.Helper()
	for reason, d := range w.waits {
		if len(w.waits) == 1 && strings.Contains(reason, phrase) && d >= time.Second {
			return
		}
	}
	t.Errorf("the waits reported were %v, want one reason with %q", w.waits, phrase)
}

func TestUsesItsConcurrencyAndNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &wire{}
		w.server.Latency = time.Second
		together(t, w.open(t, openai.Options{Concurrency: 3}), 12, numbered(2))
		if took := time.Since(w.began); w.peak != 3 || took != 4*time.Second || len(w.waits) != 0 {
			t.Errorf("%d were in flight, it took %s and reported %v; want 3, 4s and no wait", w.peak, took, w.waits)
		}
	})
}

func TestKeepsToTheRatesInEveryMinute(t *testing.T) {
	requests := func(request) int { return 1 }
	tokens := func(r request) int { return countWords(strings.Join(r.Input, " ")) }
	for name, test := range map[string]struct {
		options      openai.Options
		texts        []string
		cost         func(request) int
		limit, burst int
		reason       string
	}{
		"requests":           {openai.Options{RequestsPerMinute: 20}, numbered(1), requests, 20, 1, "requestsPerMinute"},
		"tokens":             {openai.Options{TokensPerMinute: 6000}, numbered(128), tokens, 6000, 300, "tokensPerMinute"},
		"texts over a burst": {openai.Options{TokensPerMinute: 1000}, []string{strings.Repeat("a ", 130)}, tokens, 1000, 130, "tokensPerMinute"},
	} {
		bubble(t, name, func(t *testing.T) {
			w := &wire{}
			test.options.CountTokens = countWords
			e := w.open(t, test.options)
			<-time.After(time.Hour) // Idleness must not add up to a larger burst.
			together(t, e, 60, test.texts)
			most := 0
			for i, from := range w.requests {
				sum := 0
				for _, r := range w.requests[i:] {
					if r.at-from.at < time.Minute {
						sum += test.cost(r)
					}
				}
				most = max(most, sum)
			}
			if most > test.limit+test.burst || most < test.limit-test.burst {
				t.Errorf("the fullest minute had %d, want %d within %d", most, test.limit, test.burst)
			}
			wantWait(t, w, test.reason)
		})
	}
}

func TestScarceRequestsAreFilled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &wire{}
		mustEmbed(t, w.open(t, openai.Options{RequestsPerMinute: 3, TokensPerMinute: 900, CountTokens: countWords}), numbered(128))
		wantSizes(t, w, 100, 28)
	})
}

func TestRefusesATextThatNoMinuteCanHold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := new(wire).open(t, openai.Options{TokensPerMinute: 2, CountTokens: countWords})
		mustEmbed(t, e, []string{"one two three", "one"}, 0)
	})
}

func TestBacksOffWithJitter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var totals []time.Duration
		for range 3 {
			w := &wire{answer: first(4, fails(503, "loading"))}
			mustEmbed(t, w.open(t, openai.Options{}), numbered(3))
			for i := range 4 {
				gap, mean := w.requests[i+1].at-w.requests[i].at, 500*time.Millisecond<<i
				if (gap - mean).Abs() > mean/4+1 {
					t.Errorf("wait %d took %s, want about %s", i, gap, mean)
				}
			}
			wantWait(t, w, "asked again")
			totals = append(totals, time.Since(w.began))
		}
		if len(slices.Compact(totals)) == 1 {
			t.Error("every run waited the same time")
		}
	})
}

func TestObeysRetryAfter(t *testing.T) {
	for name, test := range map[string]struct {
		header http.Header
		want   time.Duration
	}{
		"milliseconds first": {http.Header{"Retry-After-Ms": {"50"}, "Retry-After": {"1"}}, 50 * time.Millisecond},
		"seconds":            {http.Header{"Retry-After": {"90"}}, 90 * time.Second},
		// A bubble's clock starts at midnight on this day.
		"a date": {http.Header{"Retry-After": {"Sat, 01 Jan 2000 00:00:40 GMT"}}, 40 * time.Second},
		"a date by another clock": {
			http.Header{"Retry-After": {"Mon, 03 Jan 2000 00:00:40 GMT"}, "Date": {"Mon, 03 Jan 2000 00:00:10 GMT"}}, 30 * time.Second,
		},
	} {
		for _, status := range []int{429, 503} {
			bubble(t, name, func(t *testing.T) {
				w := &wire{answer: first(1, reply{status: status, header: test.header})}
				mustEmbed(t, w.open(t, openai.Options{}), numbered(1))
				if got := w.requests[1].at; got < test.want || got > test.want*11/10 {
					t.Errorf("after a %d it waited %s, want %s", status, got, test.want)
				}
			})
		}
	}
}

func TestA429HoldsEveryRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &wire{answer: first(1, reply{status: 429, header: http.Header{"Retry-After": {"20"}}})}
		e := w.open(t, openai.Options{})
		var throttled sync.WaitGroup
		throttled.Go(func() { mustEmbed(t, e, numbered(1)) })
		synctest.Wait()
		together(t, e, 6, numbered(2))
		throttled.Wait()
		if at := w.requests[1].at; at < 20*time.Second {
			t.Errorf("another request started after %s", at)
		}
		wantWait(t, w, "limiting the rate")
	})
}

func TestTimesOutEachAttempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &wire{}
		w.server.Latency = time.Hour
		e := w.open(t, openai.Options{Timeout: 10 * time.Second, MaxAttempts: 2})
		_ = mustFail(t, e, numbered(4), embed.ErrUnavailable, "within 10s", "raise timeout")
		if took := time.Since(w.began); took < 20*time.Second || took > 21*time.Second {
			t.Errorf("it took %s, want two timeouts and a short wait", took)
		}
	})
}

func TestEveryWaitEndsWithTheContext(t *testing.T) {
	slow := &wire{}
	slow.server.Latency = time.Hour
	later := http.Header{"Retry-After": {"60"}}
	for name, test := range map[string]struct {
		*wire
		options openai.Options
	}{
		"a reply":  {wire: slow},
		"a retry":  {wire: &wire{answer: always(reply{status: 503, header: later})}},
		"a 429":    {wire: &wire{answer: always(reply{status: 429, header: later})}},
		"requests": {&wire{}, openai.Options{RequestsPerMinute: 1, BatchSize: 1}},
		"tokens":   {&wire{}, openai.Options{TokensPerMinute: 20}},
	} {
		bubble(t, name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			_, err := test.open(t, test.options).Embed(ctx, numbered(2))
			if took := time.Since(test.began); !errors.Is(err, context.DeadlineExceeded) || errors.Is(err, embed.ErrUnavailable) || took != 5*time.Second {
				t.Errorf("after %s: error = %v, want the context's after 5s", took, err)
			}
		})
	}
}

func TestAPauseHoldsARetryButNotASearch(t *testing.T) {
	type searching struct{}
	synctest.Test(t, func(t *testing.T) {
		w := &wire{answer: first(1, reply{status: 429, header: http.Header{"Retry-After": {"5"}}})}
		e := w.open(t, openai.Options{Concurrency: 1, Gate: func(ctx context.Context) error {
			// The job is paused from its second second until its first hour is over.
			if age := time.Since(w.began); age > time.Second && ctx.Value(searching{}) == nil {
				<-time.After(time.Hour - age)
			}
			return nil
		}})
		var pipeline sync.WaitGroup
		pipeline.Go(func() { mustEmbed(t, e, numbered(2)) })
		<-time.After(time.Minute)
		if _, err := e.Embed(context.WithValue(t.Context(), searching{}, true), numbered(1)); err != nil {
			t.Error(err)
		}
		pipeline.Wait()
		if search, retry := w.requests[1].at, w.requests[2].at; search != time.Minute || retry != time.Hour {
			t.Errorf("the search started at %s and the retry at %s, want 1m and 1h", search, retry)
		}
	})
}

func TestTheGatesErrorEndsTheCall(t *testing.T) {
	w, stopped := &wire{}, errors.New("canceled")
	e := w.open(t, openai.Options{BatchSize: 1, Concurrency: 1, Gate: func(context.Context) error {
		if len(w.requests) > 0 {
			return stopped
		}
		return nil
	}})
	if err := mustFail(t, e, numbered(3), nil); !errors.Is(err, stopped) {
		t.Errorf("error = %v, want the gate's", err)
	}
	wantSizes(t, w, 1)
	mustEmbed(t, e, []string{"its place is free again"})
}
