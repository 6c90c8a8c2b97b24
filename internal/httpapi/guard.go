package httpapi

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// TokenVariable is the environment variable that holds a server's bearer token.
const TokenVariable = "SLUICE_TOKEN"

// Guard refuses the requests that a server must not look at.
type Guard func(*http.Request) error

// Bearer returns a request's token, or the error to answer with if it has none.
func Bearer(r *http.Request) (string, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if token = strings.TrimSpace(token); !strings.EqualFold(scheme, "Bearer") || token == "" {
		return "", Errorf(http.StatusUnauthorized, "send a token in the header Authorization: Bearer TOKEN")
	}
	return token, nil
}

// RequireToken admits the callers that know a token. If that is empty, it admits none.
func RequireToken(want string) Guard {
	want = strings.TrimSpace(want)
	return func(r *http.Request) error {
		got, err := Bearer(r)
		if err == nil && subtle.ConstantTimeCompare([]byte(got), []byte(want)) != 1 {
			return Errorf(http.StatusUnauthorized, "the token is wrong")
		}
		return err
	}
}

// LocalOnly is for a server on loopback that has no token. Any program on the machine may call it,
// but not a web page in the user's browser, by its own origin or by a name that it points here.
func LocalOnly(r *http.Request) error {
	host := (&url.URL{Host: r.Host}).Hostname()
	if _, err := netip.ParseAddr(host); err != nil && !strings.EqualFold(host, "localhost") {
		return Errorf(http.StatusForbidden, "without %s, call this server by its address or as localhost", TokenVariable)
	}
	if err := http.NewCrossOriginProtection().Check(r); err != nil {
		return Errorf(http.StatusForbidden, "without %s, web pages cannot call this server", TokenVariable)
	}
	return nil
}
