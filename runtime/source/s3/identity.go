package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// instancePatience is the wait for a metadata service, which most machines do not have.
const instancePatience = 3 * time.Second

// signer is a set of credentials, and where they were found. The anonymous one has no origin.
type signer struct {
	credentials.Value
	origin string
	// expired, if set, tells when they need renewing.
	expired func() bool
}

// identity is a credentials.Provider. The client's own chain of providers drops their errors, and
// so would turn a role that is set up wrongly into an anonymous request.
type identity struct {
	secret   func() (map[string][]byte, error)
	region   string
	attempts int
	// The credentials of a container or an instance are never asked of a proxy.
	proxied, direct *remote.Transport
	current         atomic.Pointer[signer]
}

func newIdentity(network remote.Network, o Options) *identity {
	i := &identity{secret: o.Secret, region: o.Region, attempts: o.MaxAttempts, proxied: remote.NewTransport(network, 1)}
	network.Proxy = nil
	i.direct = remote.NewTransport(network, 1)
	i.current.Store(&signer{})
	return i
}

func (i *identity) last() signer { return *i.current.Load() }

func (i *identity) close() {
	i.proxied.Close()
	i.direct.Close()
}

func (i *identity) IsExpired() bool {
	expired := i.last().expired
	return expired != nil && expired()
}

func (i *identity) Retrieve() (credentials.Value, error) {
	return i.RetrieveWithCredContext(&credentials.CredContext{})
}

func (i *identity) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	found, err := i.find(cmp.Or(cc.Context, context.Background()))
	if err != nil {
		// The cause is flattened, so that it is not taken for the bucket's own answer.
		return credentials.Value{}, fmt.Errorf("getting credentials from %s: %s", found.origin, err.Error())
	}
	i.current.Store(&found)
	return found.Value, nil
}

// find looks in the order of Amazon's own tools.
func (i *identity) find(ctx context.Context) (signer, error) {
	if i.secret != nil {
		value, err := i.fromSecret()
		return signer{Value: value, origin: "the Secret"}, err
	}
	if value, _ := new(credentials.EnvAWS).RetrieveWithCredContext(nil); !value.SignerType.IsAnonymous() {
		return signer{Value: static(value.AccessKeyID, value.SecretAccessKey, value.SessionToken), origin: "the environment"}, nil
	}
	if os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "" {
		return i.fromRole(ctx, "the pod's web identity", i.proxied, os.Getenv("AWS_ENDPOINT_URL_STS"), i.attempts)
	}
	if found, err := i.fromFile(ctx); err != nil || found.AccessKeyID != "" {
		return found, err
	}
	if os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")+os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "" {
		return i.fromRole(ctx, "the container's role", i.direct, "", i.attempts)
	}
	if !strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true") {
		ctx, cancel := context.WithTimeout(ctx, instancePatience)
		defer cancel()
		endpoint := strings.TrimSuffix(os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"), "/")
		if found, err := i.fromRole(ctx, "the instance's role", i.direct, endpoint, 1); err == nil {
			return found, nil
		}
	}
	return signer{Value: credentials.Value{SignerType: credentials.SignatureAnonymous}}, nil
}

func (i *identity) fromSecret() (credentials.Value, error) {
	keys, err := i.secret()
	if err != nil {
		return credentials.Value{}, err
	}
	value := static(string(keys["AWS_ACCESS_KEY_ID"]), string(keys["AWS_SECRET_ACCESS_KEY"]), string(keys["AWS_SESSION_TOKEN"]))
	if value.AccessKeyID == "" {
		return value, errors.New("it has no key AWS_ACCESS_KEY_ID; add it")
	} else if value.SecretAccessKey == "" {
		return value, errors.New("it has no key AWS_SECRET_ACCESS_KEY; add it")
	}
	return value, nil
}

// static forgives the line end that echo leaves in a value.
func static(id, key, token string) credentials.Value {
	return credentials.Value{
		AccessKeyID: strings.TrimSpace(id), SecretAccessKey: strings.TrimSpace(key), SessionToken: strings.TrimSpace(token),
		SignerType: credentials.SignatureV4,
	}
}

// fromFile fails only for a profile that was asked for by name.
func (i *identity) fromFile(ctx context.Context) (signer, error) {
	var file credentials.FileAWSCredentials
	value, err := file.RetrieveWithCredContext(&credentials.CredContext{Context: ctx, Client: &http.Client{Transport: i.proxied}})
	found := signer{Value: value, origin: "the shared credentials file"}
	if profile := os.Getenv("AWS_PROFILE"); profile != "" && (err != nil || value.AccessKeyID == "") {
		// The parser's error is left out, since it quotes the file.
		return found, fmt.Errorf("the profile %q gives no keys; check AWS_PROFILE and the file, or log in again", profile)
	}
	if !value.Expiration.IsZero() {
		found.expired = file.IsExpired
	}
	return found, nil
}

// fromRole leaves it to the provider to choose, by the same variables as find, whom it asks.
func (i *identity) fromRole(ctx context.Context, origin string, via *remote.Transport, endpoint string, attempts int) (signer, error) {
	role := &credentials.IAM{Client: &http.Client{Transport: via}, Endpoint: endpoint, Region: i.region}
	found := signer{origin: origin, expired: role.IsExpired}
	err := remote.Retry(ctx, attempts, func() (err error) {
		found.Value, err = role.RetrieveWithCredContext(&credentials.CredContext{Context: ctx})
		return err
	})
	return found, err
}
