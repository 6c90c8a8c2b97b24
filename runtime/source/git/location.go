package git

import (
	"errors"
	"net/url"
	"strings"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// location is where a repository is. Over SSH its path may be relative.
type location struct {
	url.URL
	// shown is the URL without credentials.
	shown string
}

// parseLocation does not quote the URL in its errors, since it may hold a token.
func parseLocation(written string) (location, error) {
	const forms = "write https://host/path, ssh://user@host/path, user@host:path or file:///path"
	if !strings.Contains(written, "://") {
		user, rest, _ := strings.Cut(written, "@")
		host, path, _ := strings.Cut(rest, ":")
		if user == "" || host == "" || path == "" || strings.ContainsAny(user+host, ":/@ ") {
			return location{}, errors.New("it is not the URL of a repository; " + forms)
		}
		return location{url.URL{Scheme: "ssh", User: url.User(user), Host: host, Path: path}, written}, nil
	}
	u, err := url.Parse(written)
	switch {
	case err != nil:
		return location{}, errors.New("it is not a valid URL; " + forms)
	case u.RawQuery != "" || u.Fragment != "":
		return location{}, errors.New("it has a ? or a # part; put a branch in ref, and a token in the Secret of credentialsSecretRef")
	case u.Scheme == "file":
		if u.Host != "" && u.Host != "localhost" || u.Path == "" {
			return location{}, errors.New("file:// takes an absolute path; write it with three slashes, as file:///srv/docs")
		}
	case u.Scheme != "https" && u.Scheme != "http" && u.Scheme != "ssh":
		return location{}, errors.New("its scheme is not one that Sluice speaks; " + forms)
	case u.Hostname() == "" || u.Scheme == "ssh" && strings.Trim(u.Path, "/") == "":
		return location{}, errors.New("it lacks a host or a path; " + forms)
	}
	return location{*u, remote.Show(u)}, nil
}

// filePages is, for the hosts whose layout is known, what lies between a repository and a ref in
// the URL of a file's page.
var filePages = map[string]string{"github.com": "blob", "gitlab.com": "-/blob", "bitbucket.org": "src"}

// metadata holds no commit id, which would make every file differ at every commit.
func (l location) metadata(r ref, id string) map[string]any {
	metadata := map[string]any{"repository": l.shown}
	host := strings.ToLower(l.Hostname())
	if pages, known := filePages[host]; known && !r.isCommit() {
		repository := strings.TrimSuffix(strings.Trim(l.Path, "/"), ".git")
		link := url.URL{Scheme: "https", Host: host, Path: strings.Join([]string{"", repository, pages, r.short(), id}, "/")}
		metadata["url"] = link.String()
	}
	return metadata
}
