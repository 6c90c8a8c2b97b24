package s3_test

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote/remotetest"
	"github.com/sluice-operator/sluice/runtime/source/s3"
	"github.com/sluice-operator/sluice/runtime/source/s3/s3test"
	"github.com/sluice-operator/sluice/runtime/source/sourcetest"
)

const issuerAddress = "10.0.0.2"

// environment replaces the machine's own identity. In a value, ~ is a folder with a few files.
func environment(t *testing.T, variables map[string]string) {
	home := t.TempDir()
	for name, content := range map[string]string{
		"token":  sourcetest.Hidden,
		"keys":   "[default]\naws_access_key_id=file\naws_secret_access_key=key\n",
		"broken": "[work]\n" + sourcetest.Hidden,
	} {
		if err := os.WriteFile(filepath.Join(home, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("HOME", home)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", "http://issuer.test/")
	t.Setenv("AWS_ENDPOINT_URL_STS", "http://issuer.test/sts")
	for name, value := range variables {
		t.Setenv(name, strings.Replace(value, "~", home, 1))
	}
}

// issuer hands out credentials for an hour, in each of the three ways, named after the way.
func issuer(issued *atomic.Int64) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		expiry := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
		grant := func(id string) {
			fmt.Fprintf(w, `{"Code":"Success","AccessKeyId":"%s%d","SecretAccessKey":"key","Expiration":%q}`, id, issued.Add(1), expiry)
		}
		switch path := r.URL.Path; {
		case path == "/sts" && r.FormValue("WebIdentityToken") == sourcetest.Hidden:
			fmt.Fprintf(w, `<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/"><AssumeRoleWithWebIdentityResult>
				<Credentials><AccessKeyId>web%d</AccessKeyId><SecretAccessKey>key</SecretAccessKey><Expiration>%s</Expiration></Credentials>
				</AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`, issued.Add(1), expiry)
		case path == "/container" && r.Header.Get("Authorization") == sourcetest.Hidden:
			grant("container")
		case path == "/latest/api/token" || strings.HasSuffix(path, "/security-credentials/"):
			fmt.Fprint(w, "reader")
		case strings.HasSuffix(path, "/security-credentials/reader"):
			grant("instance")
		default:
			w.WriteHeader(http.StatusForbidden)
		}
	}
}

// signed returns a source, and a function that gives the key id of its last request.
func signed(t *testing.T, n *remotetest.Net, secret func() (map[string][]byte, error)) (*s3.Source, func() string) {
	bucket := s3test.New(t, "docs")
	bucket.Put("a.md", "text")
	var authorization atomic.Value
	src := on(t, n, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		authorization.Store(r.Header.Get("Authorization"))
		bucket.ServeHTTP(w, r)
	}), s3.Options{Secret: secret})
	return src, func() string {
		id, _, _ := strings.Cut(strings.TrimPrefix(authorization.Load().(string), "AWS4-HMAC-SHA256 Credential="), "/")
		return id
	}
}

func TestWithoutASecretThePodsIdentityIsUsedAndRenewed(t *testing.T) {
	for name, c := range map[string]struct {
		variables    map[string]string
		first, later string
	}{
		"environment":  {map[string]string{"AWS_ACCESS_KEY_ID": "env", "AWS_SECRET_ACCESS_KEY": "key", "AWS_SHARED_CREDENTIALS_FILE": "~/keys"}, "env", "env"},
		"shared file":  {map[string]string{"AWS_SHARED_CREDENTIALS_FILE": "~/keys"}, "file", "file"},
		"web identity": {map[string]string{"AWS_WEB_IDENTITY_TOKEN_FILE": "~/token", "AWS_ROLE_ARN": "role"}, "web1", "web2"},
		"container": {
			map[string]string{"AWS_CONTAINER_CREDENTIALS_FULL_URI": "http://issuer.test/container", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": "~/token"},
			"container1", "container2",
		},
		"instance":          {nil, "instance1", "instance2"},
		"no such service":   {map[string]string{"AWS_EC2_METADATA_SERVICE_ENDPOINT": "http://nowhere.test"}, "", ""},
		"metadata disabled": {map[string]string{"AWS_EC2_METADATA_DISABLED": "True"}, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			environment(t, c.variables)
			synctest.Test(t, func(t *testing.T) {
				n := remotetest.New(t)
				n.Serve("issuer.test", issuerAddress, issuer(new(atomic.Int64)))
				src, signer := signed(t, n, nil)
				if sourcetest.Contents(t, src); signer() != c.first {
					t.Errorf("signed as %q", signer())
				}
				time.Sleep(time.Hour)
				if sourcetest.Read(t, src, "a.md"); signer() != c.later {
					t.Errorf("an hour on, signed as %q", signer())
				}
				if asked := slices.Contains(n.Dialled(), issuerAddress); asked != (c.first != c.later) {
					t.Errorf("dialled %v", n.Dialled())
				}
			})
		})
	}
}

func TestAnIdentityThatFailsIsNotPassedOver(t *testing.T) {
	for want, variables := range map[string]map[string]string{
		"the pod's web identity": {"AWS_WEB_IDENTITY_TOKEN_FILE": "~/keys"},
		"the container's role":   {"AWS_CONTAINER_CREDENTIALS_FULL_URI": "http://issuer.test/wrong", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": "~/token"},
		`the profile "work"`:     {"AWS_PROFILE": "work", "AWS_SHARED_CREDENTIALS_FILE": "~/broken"},
	} {
		t.Run(want, func(t *testing.T) {
			environment(t, variables)
			synctest.Test(t, func(t *testing.T) {
				n := remotetest.New(t)
				n.Serve("issuer.test", issuerAddress, issuer(new(atomic.Int64)))
				src, _ := signed(t, n, nil)
				sourcetest.Says(t, sourcetest.ListError(t, src), "getting credentials", want)
			})
		})
	}
}

func TestEachListingReadsTheSecret(t *testing.T) {
	environment(t, map[string]string{"AWS_ACCESS_KEY_ID": "env", "AWS_SECRET_ACCESS_KEY": "key"})
	current := secret("first\n", "key\r\n", "token\n")
	src, signer := signed(t, remotetest.New(t), func() (map[string][]byte, error) { return current() })
	if sourcetest.Contents(t, src); signer() != "first" {
		t.Errorf("signed as %q", signer())
	}
	current = secret("second", "key", "")
	if sourcetest.Contents(t, src); signer() != "second" {
		t.Errorf("after a rotation, signed as %q", signer())
	}
	current = secret("third", "", "")
	sourcetest.Says(t, sourcetest.ListError(t, src), "the Secret", "no key AWS_SECRET_ACCESS_KEY")
	current = func() (map[string][]byte, error) { return nil, errors.New("not mounted") }
	sourcetest.Says(t, sourcetest.ListError(t, src), "the Secret", "not mounted")
}
