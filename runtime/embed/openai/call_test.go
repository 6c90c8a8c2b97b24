package openai_test

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/openai"
)

func over(n int) func(request) bool { return func(r request) bool { return len(r.Input) > n } }

func hasPoison(r request) bool { return slices.Contains(r.Input, "poison") }

func poisoned(n int, positions ...int) []string {
	texts := numbered(n)
	for _, i := range positions {
		texts[i] = "poison"
	}
	return texts
}

func TestLearnsTheBatchLimit(t *testing.T) {
	const stated = `{"message":"batch size 128 > maximum allowed batch size 32","code":422,"type":"Validation"}`
	for name, test := range map[string]struct {
		reply
		requests int
	}{
		"a 422 that names it": {reply{status: 422, body: stated}, 5},
		"a 413 that names it": {reply{status: 413, body: stated}, 5},
		"a bare 422":          {reply{status: 422}, 7},
		"a proxy's 413":       {reply{status: 413, body: "<html>too large</html>"}, 6},
		"a 400 that says so":  {fails(400, "too many inputs"), 6},
	} {
		t.Run(name, func(t *testing.T) {
			w := &wire{answer: when(over(32), test.reply)}
			e, texts := w.open(t, openai.Options{}), numbered(128)
			mustEmbed(t, e, texts)
			wantAtMost(t, w, test.requests)
			wantEachOnce(t, w, texts)
			mustEmbed(t, e, texts)
			wantSizes(t, w, 32, 32, 32, 32)
		})
	}
}

func TestALimitOnLengthLeavesShortTextsTogether(t *testing.T) {
	for _, r := range []reply{fails(429, "Request too large for small on tokens per min"), fails(400, "max 9 tokens per request"), {status: 413}} {
		w := &wire{answer: when(func(r request) bool { return len(strings.Join(r.Input, "")) > 5000 }, r)}
		e, long := w.open(t, openai.Options{}), slices.Repeat([]string{strings.Repeat("x", 2000)}, 4)
		if r.body == "" { // Only an earlier success can show that it is not the number.
			mustEmbed(t, e, numbered(4))
		}
		mustEmbed(t, e, long)
		w.sizes()
		mustEmbed(t, e, long)
		mustEmbed(t, e, numbered(128))
		wantSizes(t, w, 2, 2, 128)
	}
}

func TestIsolatesABadText(t *testing.T) {
	for _, status := range []int{400, 413, 422, 424, 500} {
		bubble(t, http.StatusText(status), func(t *testing.T) {
			w := &wire{answer: when(hasPoison, fails(status, "cannot embed this batch"))}
			e, texts := w.open(t, openai.Options{}), poisoned(128, 77)
			cause := mustEmbed(t, e, texts, 77)[77]
			if cause == nil || !strings.Contains(cause.Error(), "cannot embed") || errors.Is(cause, embed.ErrUnavailable) {
				t.Errorf("the refusal is %v, want the server's reason alone", cause)
			}
			wantEachOnce(t, w, slices.Delete(texts, 77, 78))
			wantAtMost(t, w, map[bool]int{false: 16, true: 24}[status > 422])

			mustEmbed(t, e, numbered(128))
			wantSizes(t, w, 128)

			began := time.Now()
			mustEmbed(t, e, poisoned(128, 0), 0)
			if took := time.Since(began); took > 4*time.Second {
				t.Errorf("a second bad text took %s", took)
			}
		})
		bubble(t, http.StatusText(status)+" alone", func(t *testing.T) {
			w := &wire{answer: when(hasPoison, fails(status, "no"))}
			e := w.open(t, openai.Options{})
			mustEmbed(t, e, poisoned(1, 0), 0)
			wantAtMost(t, w, 7)
			mustEmbed(t, e, poisoned(3, 0, 1, 2), 0, 1, 2)
		})
	}
}

func TestTellsABadTextFromALimitWhenThereAreBoth(t *testing.T) {
	w := &wire{answer: when(func(r request) bool { return hasPoison(r) || len(r.Input) > 32 }, reply{status: 422})}
	e := w.open(t, openai.Options{})
	mustEmbed(t, e, poisoned(128, 3, 40), 3, 40)
	w.sizes()
	mustEmbed(t, e, numbered(64))
	wantSizes(t, w, 32, 32)
}

func TestATextWhoseVectorIsNaNIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &wire{answer: when(hasPoison, reply{status: 200, body: `{"data":[{"index":0,"embedding":[null,1]}]}`})}
		mustEmbed(t, w.open(t, openai.Options{BatchSize: 1}), poisoned(3, 1), 1)
	})
}

func TestAnOutageIsNotBlamedOnAText(t *testing.T) {
	crash := fails(500, "oops")
	bubble(t, "it ends just before the probe", func(t *testing.T) {
		for _, texts := range []int{1, 8} {
			w := &wire{answer: first(5, crash)}
			mustEmbed(t, w.open(t, openai.Options{}), numbered(texts))
		}
	})
	bubble(t, "it begins just after the probe", func(t *testing.T) {
		w := &wire{answer: when(func(r request) bool { return r.number != 6 }, crash)}
		_ = mustFail(t, w.open(t, openai.Options{}), numbered(8), embed.ErrUnavailable)
		wantSizes(t, w, 8, 8, 8, 8, 8, 1, 4, 2, 1, 1, 1, 1, 1)
	})
}

func TestAServerThatFailsEverythingGivesOneError(t *testing.T) {
	unavailable := embed.ErrUnavailable
	for name, test := range map[string]struct {
		reply
		mark     error
		says     string
		requests int
	}{
		"down":           {reply{err: syscall.ECONNREFUSED}, unavailable, "connection refused, after 5 attempts", 5},
		"408":            {reply{status: 408}, unavailable, "408", 5},
		"409":            {reply{status: 409}, unavailable, "409", 5},
		"429":            {fails(429, "slow down"), unavailable, "requestsPerMinute", 5},
		"500":            {fails(500, "out of memory"), unavailable, "(out of memory), after 6 attempts", 6},
		"502":            {reply{status: 502, body: "<html>nginx</html>"}, unavailable, "502 Bad Gateway, after", 5},
		"gone for a day": {reply{status: 503, header: http.Header{"Retry-After": {"86400"}}}, unavailable, "try again in 24h", 1},
		"400":            {fails(400, "unknown model"), nil, "unknown model", 5},
		"413":            {reply{status: 413}, nil, "413", 12},
		"422":            {reply{status: 422, body: `{"detail":"no such model"}`}, nil, "(no such model)", 5},
		"404":            {reply{status: 404, body: `{"error":"pull it first"}`}, nil, "(pull it first); check model", 1},
		"501":            {reply{status: 501, body: "not an embedder\n"}, nil, "(not an embedder)", 1},
		"401":            {reply{status: 401}, embed.ErrUnauthorized, "apiKeySecretRef", 1},
		"403":            {reply{status: 403}, embed.ErrUnauthorized, "403", 1},
		"no credit":      {reply{status: 429, body: `{"error":{"message":"pay","code":"insufficient_quota"}}`}, nil, "insufficient_quota", 1},
		"a web page":     {reply{status: 200, body: "\n<!doctype html>"}, nil, "web page", 1},
		"unknown host":   {reply{err: &net.DNSError{Err: "no such host", IsNotFound: true}}, nil, "check the host", 5},
		"untrusted":      {reply{err: &tls.CertificateVerificationError{Err: errors.New("unknown")}}, nil, "certificate", 1},
		"no TLS":         {reply{err: tls.RecordHeaderError{RecordHeader: [5]byte([]byte("HTTP/"))}}, nil, "http://", 1},
	} {
		bubble(t, name, func(t *testing.T) {
			for _, texts := range []int{1, 128} {
				w := &wire{answer: always(test.reply)}
				_ = mustFail(t, w.open(t, openai.Options{Dimensions: 8}), numbered(texts), test.mark, test.says, "small at https://server.test/v1/embeddings")
				wantAtMost(t, w, test.requests)
			}
		})
	}
}

func TestAServerThatWorkedAndThenFailsEverythingGivesOneError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for mark, r := range map[error]reply{nil: fails(400, "model unloaded"), embed.ErrUnavailable: {err: &net.DNSError{IsNotFound: true}}} {
			w := &wire{answer: when(func(r request) bool { return r.number > 1 }, r)}
			e := w.open(t, openai.Options{})
			mustEmbed(t, e, numbered(8))
			_ = mustFail(t, e, numbered(8), mark)
		}
	})
}

func TestDropsAFieldThatIsRejected(t *testing.T) {
	for name, test := range map[string]struct{ encoding, dimensions bool }{
		"encoding_format": {true, false}, "dimensions": {false, true}, "both": {true, true},
	} {
		for _, r := range []reply{fails(400, "unknown field"), fails(422, "extra field in this batch")} {
			bubble(t, name, func(t *testing.T) {
				w := &wire{answer: when(func(r request) bool {
					return (test.encoding && r.Encoding != nil) || (test.dimensions && r.Dimensions != nil)
				}, r)}
				e := w.open(t, openai.Options{Dimensions: 384})
				var callers sync.WaitGroup
				for range 4 {
					callers.Go(func() { mustEmbed(t, e, numbered(16)) })
				}
				callers.Wait()
				w.sizes()
				mustEmbed(t, e, numbered(128))
				if r := w.requests[0]; (r.Encoding == nil) != test.encoding || (r.Dimensions == nil) != test.dimensions {
					t.Errorf("a later request has encoding_format %v and dimensions %v", r.Encoding, r.Dimensions)
				}
				wantSizes(t, w, 128)
			})
		}
	}
}

func TestDroppedDimensionsMustStillBeMet(t *testing.T) {
	w := &wire{answer: when(func(r request) bool { return r.Dimensions != nil }, fails(400, "no dimensions here"))}
	_ = mustFail(t, w.open(t, openai.Options{Dimensions: 64}), numbered(8), nil, "not the 64 asked for", "set dimensions to 384")
}

func TestABadTextDoesNotCostAField(t *testing.T) {
	w := &wire{answer: when(hasPoison, fails(400, "bad input: dimensions encoding_format"))}
	e := w.open(t, openai.Options{Dimensions: 64})
	mustEmbed(t, e, poisoned(4, 2), 2)
	mustEmbed(t, e, numbered(4))
}
