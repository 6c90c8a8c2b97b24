package openai

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// The reasons given to [Options.Waiting].
const (
	waitRequests  = "embedding is held to requestsPerMinute"
	waitTokens    = "embedding is held to tokensPerMinute"
	waitThrottled = "the embedding server is limiting the rate"
	waitRetry     = "the embedding server failed, and will be asked again"
)

const (
	// longWait is the least that is reported to [Options.Waiting].
	longWait = time.Second
	// parkedAfter is how long the gate may take before it is known to be shut.
	parkedAfter = 250 * time.Millisecond
)

// pacer decides when a request may start.
type pacer struct {
	gate    func(context.Context) error
	waiting func(string) func()
	// places has an element for each request that is in flight or about to be.
	places chan struct{}
	// turn is held while waiting for the limiters. Otherwise requests that one of them has let go
	// could gather behind the other, and start together.
	turn chan struct{}
	// requests and tokens are nil where there is no limit.
	requests, tokens *rate.Limiter

	mu        sync.Mutex
	heldUntil time.Time
}

// tokenBurst is three seconds' worth, which at a million tokens a minute holds a default batch.
func tokenBurst(o Options) int { return max(1, o.TokensPerMinute/20) }

func newPacer(o Options) *pacer {
	p := &pacer{gate: o.Gate, waiting: o.Waiting, places: make(chan struct{}, o.Concurrency), turn: make(chan struct{}, 1)}
	if o.RequestsPerMinute > 0 {
		p.requests = rate.NewLimiter(rate.Limit(o.RequestsPerMinute)/60, max(1, o.RequestsPerMinute/60))
	}
	if o.TokensPerMinute > 0 {
		p.tokens = rate.NewLimiter(rate.Limit(o.TokensPerMinute)/60, tokenBurst(o))
	}
	return p
}

// enter returns when a request of so many tokens may start. After nil, the caller must leave.
func (p *pacer) enter(ctx context.Context, tokens int) error {
	for {
		if err := occupy(ctx, p.places); err != nil {
			return err
		}
		if err := p.pace(ctx, tokens); err != nil {
			p.leave()
			return err
		}
		// The gate comes last, so that no request starts in a pause that began while it waited. But
		// searches go on during a pause, so a parked request gives up its place, and starts over.
		parked := time.AfterFunc(parkedAfter, p.leave)
		err := p.gate(ctx)
		if parked.Stop() {
			if err == nil && p.held() <= 0 {
				return nil
			}
			p.leave()
		}
		if err != nil {
			return err
		}
	}
}

func (p *pacer) leave() { <-p.places }

// hold keeps every request from starting for d.
func (p *pacer) hold(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if until := time.Now().Add(d); until.After(p.heldUntil) {
		p.heldUntil = until
	}
}

func (p *pacer) held() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Until(p.heldUntil)
}

func (p *pacer) pace(ctx context.Context, tokens int) error {
	if err := occupy(ctx, p.turn); err != nil {
		return err
	}
	defer func() { <-p.turn }()
	for d := p.held(); d > 0; d = p.held() {
		if err := p.sleep(ctx, d, waitThrottled); err != nil {
			return err
		}
	}
	if err := p.spend(ctx, p.tokens, tokens, waitTokens); err != nil {
		return err
	}
	return p.spend(ctx, p.requests, 1, waitRequests)
}

// spend waits until limiter has given n, which may be more than its burst.
func (p *pacer) spend(ctx context.Context, limiter *rate.Limiter, n int, reason string) error {
	if limiter == nil {
		return nil
	}
	var parts []*rate.Reservation
	var delay time.Duration
	for now := time.Now(); n > 0; n -= limiter.Burst() {
		part := limiter.ReserveN(now, min(n, limiter.Burst()))
		parts, delay = append(parts, part), part.DelayFrom(now)
	}
	err := p.sleep(ctx, delay, reason)
	if err != nil {
		for _, part := range slices.Backward(parts) {
			part.Cancel()
		}
	}
	return err
}

func (p *pacer) sleep(ctx context.Context, d time.Duration, reason string) error {
	if d <= 0 {
		return nil
	}
	if d >= longWait {
		done := p.waiting(reason)
		defer done()
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

func occupy(ctx context.Context, semaphore chan<- struct{}) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case semaphore <- struct{}{}:
		return nil
	}
}
