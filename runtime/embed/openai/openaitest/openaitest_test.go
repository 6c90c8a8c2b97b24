package openaitest_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
)

func TestRecordsOnlyWhatItEmbedded(t *testing.T) {
	server := &openaitest.Server{Key: "k", MaxBatch: 2, Fail: func(texts []string) int {
		if texts[0] == "bad" {
			return http.StatusServiceUnavailable
		}
		return 0
	}}
	requests := []struct {
		path, key, input string
		want             int
	}{
		{"/v1/embeddings", "k", `"a","b"`, http.StatusOK},
		{"/v1/models", "k", `"c"`, http.StatusNotFound},
		{"/v1/embeddings", "other", `"c"`, http.StatusUnauthorized},
		{"/v1/embeddings", "k", `""`, http.StatusBadRequest},
		{"/v1/embeddings", "k", `"c","d","e"`, http.StatusUnprocessableEntity},
		{"/v1/embeddings", "k", `"bad"`, http.StatusServiceUnavailable},
	}
	for _, test := range requests {
		r := httptest.NewRequest(http.MethodPost, test.path, strings.NewReader(`{"model":"m","input":[`+test.input+`]}`))
		r.Header.Set("Authorization", "Bearer "+test.key)
		w := httptest.NewRecorder()
		if server.ServeHTTP(w, r); w.Code != test.want {
			t.Errorf("%+v got %d: %s", test, w.Code, w.Body)
		}
	}
	if got := server.Texts(); !slices.Equal(got, []string{"a", "b"}) || server.Requests() != len(requests) {
		t.Errorf("it recorded %q in %d requests", got, server.Requests())
	}
}
