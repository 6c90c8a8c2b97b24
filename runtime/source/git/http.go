package git

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

func httpConnector(transport *remote.Transport, where location, keys secretKeys, hasSecret bool) (connector, error) {
	owner := where.URL
	if hasSecret {
		password := cmp.Or(keys.get("password"), keys.get("token"))
		if password == "" {
			return nil, errors.New("the Secret has no key password or token; add one, or give an SSH url to use an identity")
		}
		// Hosts that take a token for a password still want some name beside it.
		owner.User = url.UserPassword(cmp.Or(keys.get("username"), owner.User.Username(), "x-access-token"), password)
	}
	return func(ctx context.Context) (link, error) {
		l := &httpLink{ctx: ctx, base: where.URL, owner: &owner, ReadCloser: http.NoBody}
		l.base.User = nil
		l.trail = remote.Trail{Transport: transport, Prepare: func(req *http.Request) error {
			remote.Authorize(req, &owner)
			return nil
		}}
		return l, l.do(http.MethodGet, "/info/refs", "service=git-upload-pack", nil)
	}, nil
}

// httpLink speaks git's smart HTTP. Both of its requests are on one trail, since the second goes
// where the first was redirected.
type httpLink struct {
	io.ReadCloser
	ctx   context.Context
	trail remote.Trail
	base  url.URL
	// owner is the spec's URL, with the credentials that are for it alone.
	owner *url.URL
}

func (l *httpLink) send(request []byte) error {
	l.Close()
	return l.do(http.MethodPost, "/git-upload-pack", "", request)
}

func (*httpLink) explain(err error) error { return err }

func (l *httpLink) do(method, path, query string, body []byte) error {
	req, err := http.NewRequestWithContext(l.ctx, method, strings.TrimSuffix(l.base.String(), "/")+path, bytes.NewReader(body))
	if err != nil {
		return remote.Final(err)
	}
	req.URL.RawQuery = query
	// Some hosts serve the protocol only to an agent that begins with git/.
	req.Header.Set("User-Agent", "git/2.0 (sluice)")
	if body != nil {
		req.Header.Set("Content-Type", "application/x-git-upload-pack-request")
		req.Header.Set("Accept", "application/x-git-upload-pack-result")
	}
	resp, err := l.trail.Do(req)
	if err != nil {
		return err
	}
	if err := l.check(resp, path); err != nil {
		resp.Body.Close()
		return err
	}
	at := resp.Request.URL
	l.ReadCloser, l.base = resp.Body, url.URL{Scheme: at.Scheme, Host: at.Host, Path: strings.TrimSuffix(at.Path, path)}
	return nil
}

func (l *httpLink) check(resp *http.Response, path string) error {
	status, at := remote.Status(resp), resp.Request.URL
	denied := status.Code == http.StatusUnauthorized || status.Code == http.StatusForbidden
	switch {
	case denied && l.owner.User == nil:
		return fmt.Errorf("%w; set credentialsSecretRef to a Secret with username and password, or token", status)
	case denied && resp.Request.Header.Get("Authorization") == "":
		return fmt.Errorf("%w after a redirect to %s://%s, which the credentials do not follow; set url to the new place", status, at.Scheme, at.Host)
	case denied:
		return fmt.Errorf("%w; check that the credentials are current and may read the repository", status)
	case status.Code == http.StatusNotFound:
		return fmt.Errorf("%w; check url, and for a private repository the credentials", status)
	case status.Code != http.StatusOK:
		return status
	case !strings.HasPrefix(resp.Header.Get("Content-Type"), "application/x-git-upload-pack-") || !strings.HasSuffix(at.Path, path):
		return remote.Final(errors.New("the answer is not git's smart HTTP; give the URL that git clone takes, and check that it needs no login page"))
	}
	return nil
}
