package openai

import (
	"encoding/base64"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const (
	// maxQuote is the most characters of a server's text in an error, which ends up in a status.
	maxQuote = 300
	// maxScanned bounds the work on a text that is about to be cut.
	maxScanned = 4096
	redacted   = "[redacted]"
	// A word betrays a secret if it has this much of either end, which is what masks leave, or of the middle.
	telltaleEnd, telltaleMiddle = 4, 8
)

var (
	word = regexp.MustCompile("[^\\s\"'`,;:=&?@()<>{}\\[\\]]+")
	mask = regexp.MustCompile(`\*{2,}|\.{3,}|[•…]+`)
)

// secrets are what a request carried that no error may repeat.
type secrets []string

func secretsOf(key string, endpoint *url.URL) secrets {
	s := secrets{key}
	if user := endpoint.User; user != nil {
		password, _ := user.Password()
		s = append(s, user.String(), user.Username(), password, base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	for pair := range strings.SplitSeq(endpoint.RawQuery, "&") {
		value := pair[strings.IndexByte(pair, '=')+1:]
		plain, _ := url.QueryUnescape(value)
		s = append(s, value, plain)
	}
	return slices.DeleteFunc(s, func(secret string) bool { return secret == "" })
}

// address is u without the parts that may hold a secret.
func address(u *url.URL) string {
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

// quote makes another's text fit for an error: one short line without a secret or a part of one.
func (s secrets) quote(text string) string {
	for _, secret := range s {
		if len(secret) >= telltaleEnd { // Shorter ones occur by chance, and count only as whole words.
			text = strings.ReplaceAll(text, secret, redacted)
		}
	}
	text = strings.ToValidUTF8(text[:min(len(text), maxScanned)], "")
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
	text = word.ReplaceAllStringFunc(text, func(w string) string {
		if slices.ContainsFunc(s, func(secret string) bool { return betrays(w, secret) }) {
			return redacted
		}
		return w
	})
	if runes := []rune(text); len(runes) > maxQuote {
		return string(runes[:maxQuote]) + "…"
	}
	return text
}

func betrays(w, secret string) bool {
	for _, shown := range mask.Split(w, -1) {
		shown = strings.TrimRight(shown, ".")
		atAnEnd := strings.HasPrefix(secret, shown) || strings.HasSuffix(secret, shown)
		if shown == secret || (shown != "" && atAnEnd && mask.MatchString(w)) {
			return true
		}
	}
	if len(secret) < telltaleMiddle {
		return false
	}
	for i := range len(w) - telltaleMiddle + 1 {
		if strings.Contains(secret, w[i:i+telltaleMiddle]) {
			return true
		}
	}
	return strings.Contains(w, secret[:telltaleEnd]) || strings.Contains(w, secret[len(secret)-telltaleEnd:])
}
