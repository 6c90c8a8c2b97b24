package s3_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote/remotetest"
	"github.com/sluice-operator/sluice/runtime/source/s3"
	"github.com/sluice-operator/sluice/runtime/source/s3/s3test"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

// on returns a source of the bucket "docs", which a handler serves on a network in memory.
func on(t *testing.T, n *remotetest.Net, handler http.Handler, o s3.Options) *s3.Source {
	t.Helper()
	n.Serve("s3.test", remotetest.Private, handler)
	o.Bucket, o.Endpoint = "docs", "http://s3.test"
	src, err := s3.NewOn(n.Network(), o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { src.Close() })
	return src
}

func serve(t *testing.T, handler http.HandlerFunc) *s3.Source {
	t.Helper()
	return on(t, remotetest.New(t), handler, s3.Options{Region: "us-east-1", Secret: secret("id", sourcetest.Hidden, sourcetest.Hidden+"-token")})
}

func secret(id, key, token string) func() (map[string][]byte, error) {
	return func() (map[string][]byte, error) {
		return map[string][]byte{"AWS_ACCESS_KEY_ID": []byte(id), "AWS_SECRET_ACCESS_KEY": []byte(key), "AWS_SESSION_TOKEN": []byte(token)}, nil
	}
}

func TestABucketKeepsTheContract(t *testing.T) {
	sourcetest.Run(t, func(t *testing.T, filter source.Filter) sourcetest.Fixture {
		bucket := s3test.New(t, "docs")
		var broken atomic.Bool
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if broken.Load() {
				r.URL.Path = "/another" + r.URL.Path
			}
			bucket.ServeHTTP(w, r)
		}))
		t.Cleanup(server.Close)
		src, err := s3.New(s3.Options{Bucket: "docs", Prefix: "a b+c/", Endpoint: server.URL, Secret: s3test.Secret, Filter: filter})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { src.Close() })
		return sourcetest.Fixture{
			Source: src,
			Put:    func(path, content string) { bucket.Put("a b+c/"+path, content) },
			Remove: func(path string) { bucket.Remove("a b+c/" + path) },
			Break:  func() { broken.Store(true) },
		}
	})
}

func TestAPrefixIsAFolder(t *testing.T) {
	bucket := s3test.New(t, "docs")
	for _, key := range []string{"p/", "p/sub/", "p/old_$folder$", "p-old/a.md", "p"} {
		bucket.Put(key, "")
	}
	bucket.Put("p/sub/a%20b?#.md", "text")
	for _, prefix := range []string{"p", "p/", "/p"} {
		src := on(t, remotetest.New(t), bucket, s3.Options{Prefix: prefix, Secret: s3test.Secret})
		if diff := cmp.Diff(map[string]string{"sub/a%20b?#.md": "text"}, sourcetest.Contents(t, src)); diff != "" {
			t.Errorf("%q: %s", prefix, diff)
		}
		if item, _ := sourcetest.Read(t, src, "sub/a%20b?#.md"); item.Metadata["url"] != "s3://docs/p/sub/a%20b?#.md" || item.Size != 4 {
			t.Errorf("%q: opened as %+v", prefix, item)
		}
	}
}

func TestALongListingIsWholeOrAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bucket := s3test.New(t, "docs")
		for i := range 2100 {
			bucket.Put(fmt.Sprintf("%04d.md", i), "text")
		}
		var cuts atomic.Int64
		src := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Query().Has("continuation-token") && cuts.Add(-1) >= 0 {
				w.Header().Set("Content-Length", "1000")
				fmt.Fprint(w, "<ListBucketResult><IsTruncated>")
				return
			}
			bucket.ServeHTTP(w, r)
		})
		cuts.Store(4)
		if items := sourcetest.List(t, src); len(items) != 2100 || items["2099.md"].Version == "" || bucket.Downloads() != 0 {
			t.Errorf("listed %d, the last as %+v, with %d downloads", len(items), items["2099.md"], bucket.Downloads())
		}
		cuts.Store(5)
		sourcetest.Says(t, sourcetest.ListError(t, src), "broke off", "tried 5 times")

		// The client itself would end quietly, between two pages.
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		err := src.List(ctx, func(item source.Item) error {
			if item.ID == "0999.md" {
				cancel()
			}
			return nil
		})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("when canceled: %v", err)
		}
	})
}

func TestAFailureSaysWhatToDo(t *testing.T) {
	answer := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprint(w, body)
		}
	}
	fault := func(status int, code, more string) http.HandlerFunc {
		return answer(status, "<Error><Code>"+code+"</Code><Message>Not with "+sourcetest.Hidden+"-token.</Message>"+more+"</Error>")
	}
	for name, c := range map[string]struct {
		handler  http.HandlerFunc
		want     string
		requests int64
	}{
		"denied":        {fault(403, "AccessDenied", ""), "allow s3:ListBucket to the credentials from the Secret", 1},
		"a wrong key":   {fault(403, "SignatureDoesNotMatch", ""), "check the credentials from the Secret", 1},
		"an old token":  {fault(400, "ExpiredToken", ""), "check the credentials", 1},
		"no bucket":     {fault(404, "NoSuchBucket", ""), "check bucket and endpoint", 1},
		"wrong region":  {fault(400, "AuthorizationHeaderMalformed", "<Region>eu-west-2</Region>"), "set region to eu-west-2", 1},
		"an outage":     {fault(503, "SlowDown", ""), "503 Service Unavailable (tried 5 times)", 5},
		"a console":     {answer(200, "<html><body>Log in</body></html>"), "not its console", 1},
		"a proxy's own": {answer(400, "Bad request: "+sourcetest.Hidden), "400 Bad Request; check endpoint", 1},
		"a stall":       {func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, "stalled", 5},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var requests atomic.Int64
				src := serve(t, func(w http.ResponseWriter, r *http.Request) {
					requests.Add(1)
					c.handler(w, r)
				})
				if sourcetest.Says(t, sourcetest.ListError(t, src), "s3://docs/", c.want); requests.Load() != c.requests {
					t.Errorf("%d requests", requests.Load())
				}
			})
		})
	}
}

func TestADownloadThatBreaksOffIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bucket := s3test.New(t, "docs")
		bucket.Put("a.md", "whole")
		var requests atomic.Int64
		src := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if requests.Add(1) > 1 {
				bucket.ServeHTTP(w, r)
				return
			}
			w.Header().Set("Content-Length", "5")
			fmt.Fprint(w, "wh")
		})
		if _, got := sourcetest.Read(t, src, "a.md"); got != "whole" {
			t.Errorf("read %q", got)
		}
	})
}

func TestAnObjectStoredInGzipIsRead(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, "text"); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	bucket := s3test.New(t, "docs")
	bucket.Put("a.md", packed.String())
	src := serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		bucket.ServeHTTP(w, r)
	})
	if _, got := sourcetest.Read(t, src, "a.md"); got != "text" {
		t.Errorf("read %q", got)
	}
}

func TestKeysAreDecodedAndIDsAreUTF8(t *testing.T) {
	src := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<ListBucketResult><EncodingType>url</EncodingType><IsTruncated>false</IsTruncated>
			<Contents><Key>a+b%2Bc%25.md</Key><ETag>"1"</ETag></Contents><Contents><Key>caf%E9.md</Key><ETag>"2"</ETag></Contents></ListBucketResult>`)
	})
	want := map[string]source.Item{"a b+c%.md": {ID: "a b+c%.md", Version: "1"}, `caf\xe9.md`: {ID: `caf\xe9.md`, Version: "2"}}
	if diff := cmp.Diff(want, sourcetest.List(t, src)); diff != "" {
		t.Error(diff)
	}
	_, err := src.Open(t.Context(), `caf\xe9.md`)
	sourcetest.Says(t, err, "not UTF-8")
}

func TestABadOptionIsNamed(t *testing.T) {
	for _, c := range []struct {
		options s3.Options
		field   string
	}{
		{s3.Options{}, "bucket: "},
		{s3.Options{Bucket: "s3://docs"}, "bucket: "},
		{s3.Options{Bucket: "docs", Prefix: "\xff"}, "prefix: "},
		{s3.Options{Bucket: "docs", Region: "eu west"}, "region: "},
		{s3.Options{Bucket: "docs", Endpoint: "ftp://s3.test"}, "endpoint: "},
		{s3.Options{Bucket: "docs", Endpoint: "s3.test/docs"}, "endpoint: "},
		{s3.Options{Bucket: "docs", Endpoint: "https://me:" + sourcetest.Hidden + "@s3.test"}, "endpoint: "},
	} {
		_, err := s3.New(c.options)
		if sourcetest.Says(t, err); !strings.HasPrefix(err.Error(), c.field) {
			t.Errorf("%+v: %v", c.options, err)
		}
	}
}
