package s3

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/minio/minio-go/v7"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// explain adds what to do to the error of a request that needs a permission.
func (s *Source) explain(err error, permission string) error {
	who := s.identity.last()
	answer, answered := errors.AsType[minio.ErrorResponse](err)
	_, malformed := errors.AsType[*xml.SyntaxError](err)
	if failed, ok := errors.AsType[transportError](err); ok {
		err = fmt.Errorf("reaching %s: %w", s.client.EndpointURL().Host, failed.cause)
	} else if malformed || errors.Is(err, io.EOF) {
		err = errNotS3
	} else if answered {
		// An answer that is not S3's has the status for a code, and its whole body for a message.
		said := fmt.Sprintf("%s: %s", answer.Code, strings.TrimSuffix(answer.Message, "."))
		if answer.Code == "" || strings.Contains(answer.Code, " ") {
			said = (&remote.StatusError{Code: answer.StatusCode}).Error()
		}
		err = fmt.Errorf("%s; %s", said, advice(answer, who, permission))
	}
	return remote.Scrub(err, who.SecretAccessKey, who.SessionToken)
}

func advice(answer minio.ErrorResponse, who signer, permission string) string {
	misplaced := answer.StatusCode == http.StatusMovedPermanently ||
		answer.Code == minio.AuthorizationHeaderMalformed || answer.Code == minio.InvalidRegion
	switch {
	case misplaced && answer.Region != "":
		return "set region to " + answer.Region
	case misplaced || answer.Code == minio.NotImplemented:
		return "set region to the bucket's"
	case answer.Code == minio.NoSuchBucket:
		return "check bucket and endpoint"
	case answer.Code == "InvalidObjectState":
		return "restore the object from its archive, or exclude it"
	case answer.Code == "RequestTimeTooSkewed":
		return "correct this machine's clock"
	case answer.StatusCode == http.StatusForbidden && who.origin == "":
		return "no credentials were found: set credentialsSecretRef, or give the pod an identity"
	case answer.Code == minio.AccessDenied:
		return fmt.Sprintf("allow %s to the credentials from %s", permission, who.origin)
	case answer.StatusCode == http.StatusForbidden || strings.Contains(answer.Code, "Token"):
		return "check the credentials from " + who.origin
	}
	return "check endpoint and region"
}
