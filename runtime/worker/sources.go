package worker

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/extract"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
	"github.com/sluice-operator/sluice/runtime/source/git"
	"github.com/sluice-operator/sluice/runtime/source/s3"
	"github.com/sluice-operator/sluice/runtime/source/web"
)

// sources reads nothing yet. The caller passes them to closeSources once they have been used.
func sources(job *v1alpha1.IngestionJob, host Host, share share) ([]mediator.Source, error) {
	built := make([]mediator.Source, len(job.Spec.Sources))
	for i, s := range job.Spec.Sources {
		field := fmt.Sprintf("spec.sources[%d]", i)
		filter, err := source.NewFilter(s.Include, s.Exclude)
		if err != nil {
			return nil, fmt.Errorf("%s.%w", field, err)
		}
		if s.MaxDocumentSize.Sign() <= 0 { // The schema cannot tell, of what may be a number or a string.
			return nil, fmt.Errorf("%s.maxDocumentSize: it must be above 0, such as 100Mi", field)
		}
		if err := extract.CheckEncoding(s.Encoding); err != nil {
			return nil, fmt.Errorf("%s.encoding: %w", field, err)
		}
		src, kind, err := openSource(job, s, filter, host, share)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", field, kind, err)
		}
		built[i] = mediator.Source{
			Source: src, Name: s.Name, Field: field + "." + kind, Encoding: s.Encoding, Location: location(s),
			MaxDocumentSize: s.MaxDocumentSize.Value(), Prune: *s.Prune, AllowEmpty: s.AllowEmpty,
			Push: s.Push != nil, Priority: int(s.Priority),
		}
		if s.BufferRef != nil {
			built[i].Buffer = string(s.BufferRef.Name)
		}
	}
	return built, nil
}

// openSource returns a source, and the field that locates it.
func openSource(job *v1alpha1.IngestionJob, s v1alpha1.Source, filter source.Filter, host Host, share share) (src source.Source, field string, err error) {
	attempts := int(job.Spec.MaxAttempts)
	switch {
	case s.Files != nil:
		return host.files(*s.Files, filter), "files.path", nil
	case s.ConfigMap != nil:
		src, err = host.configMap(s.ConfigMap.Name, filter)
		return src, "configMap.name", err
	case s.S3 != nil:
		src, err = s3.New(s3.Options{
			Bucket: s.S3.Bucket, Prefix: s.S3.Prefix, Endpoint: s.S3.Endpoint, Region: s.S3.Region,
			Secret: secretKeys(host, s.S3.CredentialsSecretRef), Filter: filter, MaxAttempts: attempts,
		})
		return src, "s3", err
	case s.Git != nil:
		address, err := host.repository(s.Git.URL)
		if err == nil {
			name := fmt.Sprintf("git-%.8x", sha256.Sum256(fmt.Appendln(nil, job.Spec.KnowledgeBase, Owner(job), s.Name)))
			src, err = git.New(git.Options{
				URL: address, Ref: s.Git.Ref, Dir: filepath.Join(host.scratchDir(), name),
				Secret: secretKeys(host, s.Git.CredentialsSecretRef), Filter: filter, MaxAttempts: attempts,
			})
		}
		return src, "git", err
	case s.Web != nil:
		options := web.Options{
			Sitemap: string(s.Web.Sitemap), Filter: filter, MaxAttempts: attempts,
			RequestsPerSecond: float64(s.Web.RequestsPerSecond) / float64(share.count),
		}
		for _, address := range s.Web.URLs {
			options.URLs = append(options.URLs, string(address))
		}
		src, err = web.New(options)
		return src, "web", err
	case s.Push != nil:
		return nil, "push", nil
	}
	return nil, "name", fmt.Errorf("source %q is of a kind that this worker does not know; upgrade its image", s.Name)
}

func location(s v1alpha1.Source) string {
	switch {
	case s.S3 != nil:
		return s.S3.Bucket + "/" + s.S3.Prefix
	case s.Git != nil:
		return s.Git.URL + " " + s.Git.Ref
	}
	return ""
}

func closeSources(sources []mediator.Source) (err error) {
	for _, src := range sources {
		if closer, ok := src.Source.(io.Closer); ok {
			err = errors.Join(err, closer.Close())
		}
	}
	return err
}
