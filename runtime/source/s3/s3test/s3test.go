// Package s3test is an S3 server in memory, for tests.
package s3test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// Server is an http.Handler with one bucket. It checks no signatures.
type Server struct {
	t         testing.TB
	bucket    string
	backend   *s3mem.Backend
	api       http.Handler
	downloads atomic.Int64
}

// New returns a server whose bucket is empty.
func New(t testing.TB, bucket string) *Server {
	t.Helper()
	backend := s3mem.New()
	if err := backend.CreateBucket(bucket); err != nil {
		t.Fatal(err)
	}
	return &Server{t: t, bucket: bucket, backend: backend, api: gofakes3.New(backend).Server()}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodGet && r.URL.RawQuery == "" {
		s.downloads.Add(1)
	}
	s.api.ServeHTTP(w, r)
}

// Put writes an object.
func (s *Server) Put(key, content string) {
	s.t.Helper()
	headers := map[string]string{"Last-Modified": time.Now().UTC().Format(http.TimeFormat)}
	if _, err := s.backend.PutObject(s.bucket, key, headers, strings.NewReader(content), int64(len(content)), nil); err != nil {
		s.t.Fatal(err)
	}
}

// Remove deletes an object.
func (s *Server) Remove(key string) {
	s.t.Helper()
	if _, err := s.backend.DeleteObject(s.bucket, key); err != nil {
		s.t.Fatal(err)
	}
}

// Downloads is how many times an object has been asked for.
func (s *Server) Downloads() int { return int(s.downloads.Load()) }

// Secret returns keys for a source. With them it looks for no identity of the machine's.
func Secret() (map[string][]byte, error) {
	return map[string][]byte{"AWS_ACCESS_KEY_ID": []byte("test-id"), "AWS_SECRET_ACCESS_KEY": []byte("test-key")}, nil
}
