package web

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"

	"golang.org/x/time/rate"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// agent is the name under which requests are sent and robots.txt is read.
const agent = "sluice"

// client makes requests politely: at a pace for each host, and knowing its robots.txt.
type client struct {
	transport *remote.Transport
	attempts  int
	pace      rate.Limit
	// logins are the spec's URLs that hold credentials.
	logins []*url.URL

	mu       sync.Mutex
	limiters map[string]*rate.Limiter
	// robots holds, by origin, the rules read since the last listing began.
	robots map[string]rules
}

func newClient(network remote.Network, attempts int, pace float64) *client {
	return &client{
		transport: remote.NewTransport(network, 1<<10), attempts: attempts, pace: rate.Limit(pace),
		limiters: map[string]*rate.Limiter{}, robots: map[string]rules{},
	}
}

// request is a GET, with its redirects.
type request struct {
	url *url.URL
	// public says that a server at a public address led here.
	public bool
	// prepare, if set, sees each step before it is sent, and whether the way there was public.
	prepare func(step *http.Request, public bool) error
	// read is given the last answer, and whether the way there was public. It closes the body.
	read func(resp *http.Response, public bool) error
}

// get makes a request, again if it or its read fails in a way that may pass.
func (c *client) get(ctx context.Context, r request) error {
	return remote.Retry(ctx, c.attempts, func() error {
		trail := remote.Trail{Transport: c.transport, Public: r.public}
		trail.Prepare = func(step *http.Request) error {
			if r.prepare != nil {
				if err := r.prepare(step, trail.Public); err != nil {
					return err
				}
			}
			step.Header.Set("User-Agent", agent)
			for _, login := range c.logins {
				remote.Authorize(step, login)
			}
			return c.limiter(step.URL).Wait(ctx)
		}
		req, err := http.NewRequestWithContext(ctx, http.MethodGet, r.url.String(), nil)
		if err != nil {
			return remote.Final(err)
		}
		resp, err := trail.Do(req) //nolint:bodyclose // read closes it, or hands it on.
		if err != nil {
			return err
		}
		return r.read(resp, trail.Public)
	})
}

func (c *client) limiter(u *url.URL) *rate.Limiter {
	c.mu.Lock()
	defer c.mu.Unlock()
	host := remote.Host(u)
	if c.limiters[host] == nil {
		c.limiters[host] = rate.NewLimiter(c.pace, 1)
	}
	return c.limiters[host]
}

// forgetRobots makes each robots.txt be read again.
func (c *client) forgetRobots() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.robots)
}

// allowed reports whether a page's robots.txt lets it be read.
func (c *client) allowed(ctx context.Context, page *url.URL, public bool) (bool, error) {
	file := &url.URL{Scheme: page.Scheme, Host: remote.Host(page), Path: "/robots.txt"}
	c.mu.Lock()
	found, known := c.robots[file.String()]
	c.mu.Unlock()
	if !known {
		err := c.get(ctx, request{url: file, public: public, read: func(resp *http.Response, _ bool) (err error) {
			found, err = readRobots(resp)
			return err
		}})
		if err != nil {
			return false, fmt.Errorf("reading %s, without which no page of that host is read: %w", file, err)
		}
		c.mu.Lock()
		c.robots[file.String()] = found
		c.mu.Unlock()
	}
	return found.allow(page.RequestURI()), nil
}

// readRobots takes a 4xx to mean that there are no rules, as RFC 9309 allows.
func readRobots(resp *http.Response) (rules, error) {
	defer resp.Body.Close()
	switch status := remote.Status(resp); {
	case status.Code/100 == 2:
		text, err := io.ReadAll(io.LimitReader(resp.Body, maxRobotsSize+1))
		return parseRobots(string(text)), err
	case status.Code/100 == 4 && !status.Passing():
		return nil, nil
	default:
		return nil, status
	}
}
