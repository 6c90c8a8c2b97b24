package remote

import (
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"
)

// Show is a URL without the parts that can hold a secret.
func Show(u *url.URL) string {
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath}).String()
}

// urlSecrets finds the user of a URL in a message, and a query.
var urlSecrets = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(://)[^\s/"]*@|\?[^\s"]*[^\s":]`)
})

// shortestSecret is the least that is looked for. A shorter one is found inside common words, and
// the gaps in those would spell it.
const shortestSecret = 6

// Scrub takes secrets, and the users and queries of URLs, out of an error's text, some of which
// libraries and servers have written. It returns nil for nil.
func Scrub(err error, secrets ...string) error {
	if err == nil {
		return nil
	}
	text := err.Error()
	for _, secret := range secrets {
		if len(secret) >= shortestSecret {
			text = strings.ReplaceAll(text, secret, "***")
		}
	}
	return scrubbed{strings.ToValidUTF8(urlSecrets().ReplaceAllString(text, "$1"), "\uFFFD"), err}
}

type scrubbed struct {
	text  string
	cause error
}

func (e scrubbed) Error() string { return e.text }
func (e scrubbed) Unwrap() error { return e.cause }

// ID makes an id of a path. Ids must be UTF-8, so any other byte is spelt as \xNN.
func ID(path string) string {
	if utf8.ValidString(path) {
		return path
	}
	quoted := strconv.Quote(path)
	return quoted[1 : len(quoted)-1]
}
