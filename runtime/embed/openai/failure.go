package openai

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// kind says what may help after a failure.
type kind int

const (
	final     kind = iota // Nothing.
	transient             // Trying again later.
	throttled             // All requests waiting.
	rejected              // Another request: smaller, or without some field or text.
	crashed               // Trying again later, or else without some text.
)

const (
	adviceURL    = "check that url is the base of an OpenAI-compatible API, which usually ends in /v1"
	adviceModel  = "check model, and that url is the API's base, which usually ends in /v1"
	adviceServer = "check the server's health and its log"
)

// failure is a request that brought no vectors. It holds no secret, and no error that might.
type failure struct {
	kind         kind
	what, advice string
	// mark is the error of package embed that this one wraps, if any.
	mark       error
	attempts   int
	retryAfter time.Duration
	// staleKey says that the key has changed since the request was made.
	staleKey bool

	// maybeSize says that a request which is too large could fail so, blamesSize that the server says
	// this one is, and blamesLength that it speaks of tokens or bytes rather than of inputs.
	maybeSize, blamesSize, blamesLength bool
	// statedLimit is the batch size that the server names as its most, or 0.
	statedLimit int
}

func (f *failure) Error() string {
	text := f.what
	if f.mark != nil {
		text = f.mark.Error() + ": " + text
	}
	if f.attempts > 1 {
		text += fmt.Sprintf(", after %d attempts", f.attempts)
	}
	return text + "; " + f.advice
}

func (f *failure) Unwrap() error { return f.mark }

// A wrong match of the first two costs a few requests: nothing is learned until the halves succeed.
var (
	saysTooMany = regexp.MustCompile(`(?i)batch|too many (inputs|texts|items)|array (length|too long)|\d+ (inputs|texts|items|elements)`)
	saysTooLong = regexp.MustCompile(`(?i)tokens.per.request|too many tokens|(request|payload|body|entity) (is )?too large|length limit`)
	statesLimit = regexp.MustCompile(`(?i)maximum (?:allowed )?batch size (?:is )?(\d+)`)
)

// statusFailure interprets a reply other than 200 to a request for so many inputs.
func statusFailure(resp *http.Response, body []byte, inputs int, hide secrets) *failure {
	status, message := resp.StatusCode, messageOf(body)
	f := &failure{kind: final, what: strings.TrimSpace(fmt.Sprintf("HTTP %d %s", status, http.StatusText(status)))}
	if message != "" {
		f.what += " (" + hide.quote(message) + ")"
	}
	switch {
	case status == http.StatusPaymentRequired,
		status == http.StatusTooManyRequests && bytes.Contains(body, []byte("insufficient_quota")):
		f.what += ": insufficient_quota"
		f.advice = "add credit to the account, or raise its budget"
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		f.mark, f.advice = embed.ErrUnauthorized, "check that apiKeySecretRef names a key that may use this model"
	case status == http.StatusBadRequest, status == http.StatusRequestEntityTooLarge, status == http.StatusUnprocessableEntity,
		// OpenAI's answer to a request with more tokens than the account has in a minute. No wait cures it.
		status == http.StatusTooManyRequests && inputs > 1 && strings.HasPrefix(message, "Request too large"):
		f.reject(status, message)
	case status == http.StatusTooManyRequests:
		f.retry(throttled, resp, "lower concurrency, or set requestsPerMinute and tokensPerMinute")
	case status == http.StatusInternalServerError, status == http.StatusFailedDependency:
		f.retry(crashed, resp, adviceServer)
	case status == http.StatusRequestTimeout, status == http.StatusConflict,
		status > http.StatusNotImplemented && status != http.StatusHTTPVersionNotSupported:
		f.retry(transient, resp, adviceServer)
	default:
		f.advice = adviceModel
		if target, err := resp.Location(); err == nil {
			f.what = fmt.Sprintf("HTTP %d redirects to %s, which is not followed", status, hide.quote(address(target)))
			f.advice = "if that is the API, put it in url"
		}
	}
	return f
}

func (f *failure) reject(status int, message string) {
	f.kind, f.advice = rejected, adviceModel
	f.blamesLength = saysTooLong.MatchString(message)
	f.blamesSize = f.blamesLength || saysTooMany.MatchString(message) || status == http.StatusRequestEntityTooLarge
	f.maybeSize = f.blamesSize || status == http.StatusUnprocessableEntity
	if match := statesLimit.FindStringSubmatch(message); match != nil {
		f.statedLimit, _ = strconv.Atoi(match[1]) // An overflow is too large to be heeded.
	}
}

func (f *failure) retry(k kind, resp *http.Response, advice string) {
	f.kind, f.mark, f.advice, f.retryAfter = k, embed.ErrUnavailable, advice, retryAfter(resp.Header)
	if f.retryAfter > maxRetryAfter {
		f.kind, f.advice = final, fmt.Sprintf("try again in %s, as it asks", f.retryAfter.Round(time.Minute))
	}
}

// networkFailure interprets an error of the transport. ctx is that of the one request.
func (e *Embedder) networkFailure(ctx context.Context, err error, hide secrets) *failure {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err // The wrapper quotes the whole URL.
	}
	f := &failure{kind: transient, mark: embed.ErrUnavailable, what: hide.quote(err.Error()), advice: "check url, and that the server runs"}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	lookup, _ := errors.AsType[*net.DNSError](err)
	switch {
	case ctx.Err() != nil:
		f.what, f.advice = fmt.Sprintf("no whole reply within %s", e.options.Timeout), "raise timeout, or lower batchSize"
	case untrusted:
		f.kind, f.mark, f.advice = final, nil, "check url, or name the server's certificate authority in SSL_CERT_FILE"
	case errors.Is(err, http.ErrSchemeMismatch):
		f.kind, f.mark, f.advice = final, nil, "start url with http://"
	case lookup != nil && lookup.IsNotFound && !e.capacity.everAccepted():
		// A name that has never worked is more likely misspelt than away.
		f.mark, f.advice = nil, "check the host in url"
	}
	return f
}

// messageOf finds the explanation in an error's body. OpenAI and Ollama nest it in "error", and
// Text Embeddings Inference has it at the top. A web page gives none.
func messageOf(body []byte) string {
	if isMarkup(body) {
		return ""
	}
	var reply struct{ Error, Message, Detail any }
	_ = json.Unmarshal(body, &reply) // What is not JSON is its own message.
	if nested, ok := reply.Error.(map[string]any); ok {
		reply.Message = nested["message"]
	}
	for _, field := range []any{reply.Message, reply.Error, reply.Detail} {
		if message, ok := field.(string); ok && message != "" {
			return message
		}
	}
	return string(bytes.TrimSpace(body))
}
