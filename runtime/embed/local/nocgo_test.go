//go:build !cgo

package local

import "testing"

func TestOpenSaysThatItNeedsCgo(t *testing.T) {
	_, err := Open(t.Context(), Options{})
	wantError(t, err, "CGO_ENABLED=1")
}
