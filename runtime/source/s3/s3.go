// Package s3 reads documents from a bucket of Amazon S3, or of any server that speaks its API.
package s3

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// Options say which objects to read, and as whom.
type Options struct {
	Bucket string
	// Prefix is a folder: "docs" and "docs/" are the same, and neither holds "docs-old/a.md".
	Prefix string
	// Endpoint is a URL, or a host that speaks HTTPS. Empty means Amazon's.
	Endpoint string
	// Region, if empty, is asked of the server.
	Region string
	// Secret returns the keys of the user's Secret, and is called again for each listing.
	// If it is nil, the process's own identity is used, or else none.
	Secret func() (map[string][]byte, error)
	Filter source.Filter
	// MaxAttempts is the number of tries of one request. 0 means 5.
	MaxAttempts int
}

// Source is the objects under a prefix. An id is a key without the prefix, and a version is an ETag.
type Source struct {
	bucket, prefix string
	filter         source.Filter
	client         minio.Core
	transport      *remote.Transport
	identity       *identity
	credentials    *credentials.Credentials
	// misnamed holds the ids of listed keys that are not UTF-8, which the client cannot ask for.
	misnamed sync.Map
}

// New checks the options. It does not reach the server.
func New(o Options) (*Source, error) { return newOn(remote.System(), o) }

func newOn(network remote.Network, o Options) (*Source, error) {
	if err := s3utils.CheckValidBucketName(o.Bucket); err != nil {
		return nil, fmt.Errorf("bucket: %w; give the name alone, with no s3:// and no folder", err)
	}
	prefix := strings.TrimLeft(o.Prefix, "/")
	if prefix != "" && !strings.HasSuffix(prefix, "/") {
		prefix += "/"
	}
	if err := s3utils.CheckValidObjectNamePrefix(prefix); err != nil {
		return nil, fmt.Errorf("prefix: %w", err)
	}
	endpoint, err := parseEndpoint(o.Endpoint)
	if err != nil {
		return nil, err
	}
	if strings.ContainsAny(o.Region, " \t\r\n/,") {
		return nil, fmt.Errorf("region: %q is not the name of a region; write it as eu-west-1, or leave it out", o.Region)
	}
	s := &Source{
		bucket: o.Bucket, prefix: prefix, filter: o.Filter,
		transport: remote.NewTransport(network, 1<<10), identity: newIdentity(network, o),
	}
	s.credentials = credentials.New(s.identity)
	s.client.Client, err = minio.New(endpoint.Host, &minio.Options{
		Creds: s.credentials, Secure: endpoint.Scheme == "https", Region: o.Region,
		Transport: retrier{s.transport, o.MaxAttempts}, MaxRetries: 1,
	})
	if err != nil {
		return nil, fmt.Errorf("endpoint: %w", err)
	}
	return s, nil
}

func parseEndpoint(endpoint string) (*url.URL, error) {
	if endpoint == "" {
		endpoint = "s3.amazonaws.com"
	}
	if !strings.Contains(endpoint, "://") {
		endpoint = "https://" + endpoint
	}
	u, err := url.Parse(endpoint)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return nil, errors.New("endpoint: it is not an http or https URL; write it as https://host:port")
	case u.User != nil:
		return nil, errors.New("endpoint: it holds credentials; put them in the Secret of credentialsSecretRef")
	case strings.Trim(u.Path, "/") != "" || u.RawQuery != "":
		return nil, errors.New("endpoint: it has a path or a query; give the server alone, and the rest in bucket and prefix")
	}
	return u, nil
}

// List implements source.Source.
func (s *Source) List(ctx context.Context, visit func(source.Item) error) error {
	s.credentials.Expire()
	options := minio.ListObjectsOptions{Prefix: s.prefix, Recursive: true, FetchOwner: new(false)}
	for object := range s.client.ListObjectsIter(ctx, s.bucket, options) {
		if ctx.Err() != nil {
			break
		}
		if object.Err != nil {
			return fmt.Errorf("listing s3://%s/%s: %w", s.bucket, s.prefix, s.explain(object.Err, "s3:ListBucket"))
		}
		name, inside := strings.CutPrefix(object.Key, s.prefix)
		id := remote.ID(name)
		if !inside || isFolderMarker(object) || !s.filter.Keeps(id) {
			continue
		}
		if id != name {
			s.misnamed.Store(id, true)
		}
		if err := visit(source.Item{ID: id, Version: object.ETag, Size: object.Size}); err != nil {
			return err
		}
	}
	// The client ends a listing without an error when its context ends.
	return context.Cause(ctx)
}

// isFolderMarker knows the markers of consoles and of Hadoop.
func isFolderMarker(object minio.ObjectInfo) bool {
	return strings.HasSuffix(object.Key, "/") || object.Size == 0 && strings.HasSuffix(object.Key, "_$folder$")
}

// Open implements source.Source.
func (s *Source) Open(ctx context.Context, id string) (*source.Document, error) {
	if _, misnamed := s.misnamed.Load(id); misnamed {
		return nil, errors.New("its key is not UTF-8; rename the object or exclude it")
	}
	var options minio.GetObjectOptions
	// A server that compresses on the way would give an ETag that is not the listed one.
	options.Set("Accept-Encoding", "identity")
	body, object, _, err := s.client.GetObject(ctx, s.bucket, s.prefix+id, options)
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return nil, source.ErrGone
	} else if err != nil {
		return nil, fmt.Errorf("getting the object: %w", s.explain(err, "s3:GetObject"))
	}
	doc := &source.Document{ReadCloser: body, Item: source.Item{
		ID: id, Version: object.ETag, Size: max(object.Size, 0),
		Metadata: map[string]any{"url": "s3://" + s.bucket + "/" + s.prefix + id},
	}}
	// Static sites are often stored compressed, under their plain names.
	if strings.EqualFold(object.ContentEncoding, "gzip") && object.Size != 0 {
		plain, err := gzip.NewReader(body)
		if err != nil {
			body.Close()
			return nil, fmt.Errorf("its Content-Encoding is gzip, but its content is not: %w; upload it again", err)
		}
		doc.ReadCloser, doc.Size = remote.ReadCloser{Reader: plain, Closer: body}, 0
	}
	return doc, nil
}

// Concurrency implements source.Remote.
func (*Source) Concurrency() int { return 16 }

// Close drops the source's connections.
func (s *Source) Close() error {
	s.transport.Close()
	s.identity.close()
	return nil
}
