package openai_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/sluice-operator/sluice/runtime/embed"
	"github.com/sluice-operator/sluice/runtime/embed/openai"
	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
)

const key = "sk-Q7madeUpForThisTestOnlyZ9w4"

func TestUsesARotatedKeyAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, current := &wire{}, "old\n"
		w.server.Key = "old"
		e := w.open(t, openai.Options{MaxAttempts: 1, Key: func() (string, error) { return current, nil }})
		mustEmbed(t, e, numbered(1))
		w.answer = func(request) reply { // It changes while a request is on its way.
			w.server.SetKey("new")
			current = "new"
			return reply{}
		}
		mustEmbed(t, e, numbered(2))
		mustEmbed(t, e, numbered(3))
		wantSizes(t, w, 1, 2, 2, 3)
		if took := time.Since(w.began); took != 0 {
			t.Errorf("it waited %s", took)
		}
	})
}

func TestTriesOnlyOneOtherKey(t *testing.T) {
	w, n := &wire{}, 0
	w.server.Key = key
	e := w.open(t, openai.Options{Key: func() (string, error) { n++; return fmt.Sprint("wrong", n), nil }})
	_ = mustFail(t, e, numbered(4), embed.ErrUnauthorized)
	wantSizes(t, w, 4, 4)
}

func TestNoErrorHoldsASecret(t *testing.T) {
	const url = "https://alice:hunter2@server.test/v1?token=open%2Bsesame&v=1"
	for _, echo := range []string{
		key, "Bearer%20" + key, "sk-Q7mad********Z9w4.", "sk-...w4", "sk-Q7xxxxxxxx", "ending in Z9w4", "UpForThisTest",
		url, "open+sesame", "Basic YWxpY2U6aHVudGVyMg==", strings.Repeat("x ", 140) + key,
	} {
		message := "the reason is " + echo
		for _, r := range []reply{
			fails(401, message), fails(500, message), {status: 400, body: message}, {status: 200, body: fails(0, message).body},
			{err: errors.New(message)}, {status: 302, header: http.Header{"Location": {url}}, body: message},
		} {
			synctest.Test(t, func(t *testing.T) {
				w := &wire{answer: always(r)}
				_, err := w.open(t, openai.Options{URL: url, Key: constant(key)}).Embed(t.Context(), numbered(1))
				if err == nil || (r.header == nil && !strings.Contains(err.Error(), "the reason is")) {
					t.Fatalf("error = %v, want the server's reason", err)
				}
				for _, part := range []string{"sk-", "Q7", "w4", "ForThis", "alice", "hunter2", "sesame", "YWxp"} {
					if strings.Contains(err.Error(), part) {
						t.Errorf("the error holds %q: %v", part, err)
					}
				}
			})
		}
	}
}

func TestNoRefusalHoldsTheKey(t *testing.T) {
	w := &wire{answer: when(hasPoison, fails(400, "bad text from "+key))}
	refusals := mustEmbed(t, w.open(t, openai.Options{Key: constant(key)}), poisoned(2, 1), 1)
	if got := fmt.Sprint(refusals[1]); !strings.Contains(got, "bad text from [redacted]") {
		t.Errorf("the refusal is %s", got)
	}
}

func TestShortensWhatTheServerSays(t *testing.T) {
	w := &wire{answer: always(reply{status: 404, body: strings.Repeat("long\n\x00\xff\x1b", 100_000)})}
	err := mustFail(t, w.open(t, openai.Options{}), numbered(1), nil, "long long", "…")
	if text := err.Error(); len(text) > 600 || strings.ContainsAny(text, "\n\x00\x1b") || !utf8.ValidString(text) {
		t.Errorf("error = %q, want one short line", text)
	}
}

func TestFollowsARedirectOnlyOnTheSameServer(t *testing.T) {
	elsewhere := &openaitest.Server{}
	other := httptest.NewServer(elsewhere)
	defer other.Close()
	mux := http.NewServeMux()
	mux.Handle("/v1/", &openaitest.Server{Key: key})
	mux.Handle("/moved/", http.RedirectHandler("/v1/embeddings", http.StatusPermanentRedirect))
	mux.Handle("/loop/", http.RedirectHandler("/loop/embeddings", http.StatusTemporaryRedirect))
	mux.Handle("/away/", http.RedirectHandler(other.URL+"/embeddings", http.StatusTemporaryRedirect))
	server := httptest.NewServer(mux)
	defer server.Close()
	at := func(path string) embed.Embedder {
		return open(t, openai.Options{URL: server.URL + path, Key: constant(key)})
	}

	mustEmbed(t, at("/moved"), numbered(2))
	_ = mustFail(t, at("/loop"), numbered(2), nil, "not followed")
	_ = mustFail(t, at("/away"), numbered(2), nil, "redirects to "+other.URL)
	if n := elsewhere.Requests(); n != 0 {
		t.Errorf("the other server got %d requests", n)
	}
}
