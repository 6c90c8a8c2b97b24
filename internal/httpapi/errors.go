package httpapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
)

// Error is the answer to a request that failed. It is sent as {"error": …}.
type Error struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
	// Line is the line of the request's body that is at fault, if one is.
	Line int `json:"line,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an error that is answered with a status.
func Errorf(status int, format string, args ...any) *Error {
	return &Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

func writeError(w http.ResponseWriter, err error) {
	answer, ok := errors.AsType[*Error](err)
	if !ok {
		answer = Errorf(http.StatusInternalServerError, "%v", err)
	}
	switch answer.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	_ = writeJSON(w, answer.Status, map[string]*Error{"error": answer}) // An Error can be encoded.
}

// writeJSON returns an error only if nothing has been written.
func writeJSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // A caller that has left needs no telling.
	return nil
}
