// Package openaitest is a small server that speaks OpenAI's embeddings API, for tests and benchmarks.
package openaitest

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// Server answers a POST to any path that ends in /embeddings with the vectors of [embed.NewHashed].
// Its zero value is ready. Set its fields before it serves.
type Server struct {
	// Key is the bearer token to demand, if any. Use [Server.SetKey] once it serves.
	Key string
	// Dimensions is the length of a vector when the request names none. 0 means 384.
	Dimensions int
	// Latency is how long a request takes to succeed, the server's own work included.
	Latency time.Duration
	// MaxBatch is the most inputs of a request; more get a 422. 0 means 2,048.
	MaxBatch int
	// Fail may return a status to answer a valid request with, or 0 to let it through. Calls overlap.
	Fail func(texts []string) (status int)

	mu       sync.Mutex // Guards Key too.
	texts    []string
	requests int
}

// SetKey changes the key that the server demands.
func (s *Server) SetKey(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Key = key
}

// Texts returns every text that was embedded, as often as it was.
func (s *Server) Texts() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.texts)
}

// Requests counts the requests that arrived, whatever their answer.
func (s *Server) Requests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}

type request struct {
	Model      string   `json:"model"`
	Input      []string `json:"input"`
	Dimensions int      `json:"dimensions"`
	Encoding   string   `json:"encoding_format"`
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	due := time.After(s.Latency)
	req, status, problem := s.admit(r)
	w.Header().Set("Content-Type", "application/json")
	if status != http.StatusOK {
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(map[string]any{"error": map[string]string{"message": problem}})
		return
	}
	vectors, err := embed.NewHashed(cmp.Or(req.Dimensions, s.Dimensions, 384)).Embed(r.Context(), req.Input)
	if err != nil {
		return // The client has left.
	}
	body := encode(vectors, req.Encoding == "base64")
	select {
	case <-r.Context().Done():
		return
	case <-due:
	}
	s.mu.Lock()
	s.texts = append(s.texts, req.Input...)
	s.mu.Unlock()
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body)
}

func (s *Server) admit(r *http.Request) (req request, status int, problem string) {
	s.mu.Lock()
	s.requests++
	key := s.Key
	s.mu.Unlock()
	err := json.NewDecoder(r.Body).Decode(&req)
	switch limit := cmp.Or(s.MaxBatch, 2048); {
	case r.Method != http.MethodPost || !strings.HasSuffix(r.URL.Path, "/embeddings"):
		return req, http.StatusNotFound, "no such route"
	case key != "" && r.Header.Get("Authorization") != "Bearer "+key:
		return req, http.StatusUnauthorized, "wrong key"
	case err != nil:
		return req, http.StatusBadRequest, err.Error()
	case req.Model == "" || req.Dimensions < 0 || len(req.Input) == 0 || slices.Contains(req.Input, ""):
		return req, http.StatusBadRequest, "a field is empty or negative"
	case len(req.Input) > limit:
		return req, http.StatusUnprocessableEntity, fmt.Sprintf("got %d inputs, but the maximum batch size is %d", len(req.Input), limit)
	}
	if s.Fail != nil {
		if status := s.Fail(req.Input); status != 0 {
			return req, status, "the test failed this request"
		}
	}
	return req, http.StatusOK, ""
}

// encode writes the JSON by hand, since a benchmark shares its cores with this server.
func encode(vectors [][]float32, packed bool) []byte {
	body := make([]byte, 0, len(vectors)*(len(vectors[0])*16/3+64)+32)
	body = append(body, `{"object":"list","data":[`...)
	var raw []byte
	for i, v := range vectors {
		if i > 0 {
			body = append(body, ',')
		}
		body = fmt.Appendf(body, `{"object":"embedding","index":%d,"embedding":`, i)
		if packed {
			raw = raw[:0]
			for _, x := range v {
				raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(x))
			}
			body = append(base64.StdEncoding.AppendEncode(append(body, '"'), raw), '"')
		} else {
			array, _ := json.Marshal(v) // Hashed vectors are finite.
			body = append(body, array...)
		}
		body = append(body, '}')
	}
	return append(body, "]}"...)
}
