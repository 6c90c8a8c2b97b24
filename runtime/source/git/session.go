package git

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/pktline"
	"github.com/go-git/go-git/v5/plumbing/protocol/packp"
	"github.com/go-git/go-git/v5/plumbing/protocol/packp/capability"
	"github.com/go-git/go-git/v5/plumbing/protocol/packp/sideband"

	"github.com/sluice-operator/sluice/runtime/source/internal/remote"
)

// maxAdvertisement is room for a few million refs.
const maxAdvertisement = 256 << 20

var (
	errRefused = errors.New("the server will not send that commit")
	errNoPack  = errors.New("the server ended its answer without sending the commit")
	errSHA256  = errors.New("its objects are named by SHA-256, which Sluice does not read; give a mirror that uses SHA-1")
)

// link is a connection to a server's upload-pack. go-git's own transports are not used: they hide
// the thin packs without which a shallow fetch sends every file again, and over SSH they never time out.
type link interface {
	// Reader is the server's advertisement, and after send its answer.
	io.Reader
	send(request []byte) error
	// explain adds what the link knows to an error that reading met.
	explain(error) error
	// Close may be called twice.
	io.Closer
}

type connector func(context.Context) (link, error)

// session is one exchange of git's pack protocol: an advertisement, then at most one download.
type session struct {
	link
	refs *packp.AdvRefs
	// cutHistory says that the download left out some commits' parents.
	cutHistory bool
}

func begin(ctx context.Context, connect connector) (*session, error) {
	l, err := connect(ctx)
	if err != nil {
		return nil, err
	}
	s := &session{link: l, refs: packp.NewAdvRefs()}
	var head headWriter
	err = s.refs.Decode(bufio.NewReader(io.TeeReader(io.LimitReader(l, maxAdvertisement), &head)))
	if err == nil || errors.Is(err, packp.ErrEmptyAdvRefs) {
		return s, nil
	}
	defer l.Close()
	if bytes.Contains(head, []byte("object-format=sha256")) {
		return nil, remote.Final(errSHA256)
	} else if _, said := errors.AsType[*pktline.ErrorLine](err); said {
		return nil, remote.Final(fmt.Errorf("the server said: %w; check url and the Secret", err))
	}
	return nil, l.explain(fmt.Errorf("reading its refs: %w", err))
}

// headWriter keeps the first KiB of what is written to it.
type headWriter []byte

func (w *headWriter) Write(p []byte) (int, error) {
	*w = append(*w, p[:min(len(p), 1024-len(*w))]...)
	return len(p), nil
}

func (s *session) lookUp(name string) (plumbing.Hash, bool) {
	if name == "HEAD" && s.refs.Head != nil {
		return *s.refs.Head, true
	}
	hash, ok := s.refs.References[name]
	return hash, ok
}

// tips are those of the branches and tags.
func (s *session) tips() (tips []plumbing.Hash) {
	for name, hash := range s.refs.References {
		if strings.HasPrefix(name, "refs/heads/") || strings.HasPrefix(name, "refs/tags/") {
			tips = append(tips, hash)
		}
	}
	return tips
}

func (s *session) sendsChanges() bool { return s.refs.Capabilities.Supports(capability.Shallow) }

func (s *session) sendsAnyCommit() bool {
	return s.refs.Capabilities.Supports(capability.AllowReachableSHA1InWant) || len(s.refs.References) == 0
}

type packRequest struct {
	wants []plumbing.Hash
	// depth is the number of commits wanted from each tip. 0 is all.
	depth int
	// have, if set, is a commit whose files are at hand, though its parents are not.
	have plumbing.Hash
}

// download writes the pack that the server makes for a request, and ends the session.
func (s *session) download(r packRequest, pack io.Writer) error {
	defer s.Close()
	request, encoded, err := s.encode(r)
	if err != nil {
		return remote.Final(err)
	}
	if err := s.send(encoded); err != nil {
		return s.explain(err)
	}
	response := packp.NewUploadPackResponse(request)
	if err := response.Decode(io.NopCloser(s.link)); err != nil {
		if _, said := errors.AsType[*pktline.ErrorLine](err); said || strings.Contains(err.Error(), "not our ref") {
			return fmt.Errorf("%w: %w", errRefused, err)
		}
		return s.explain(fmt.Errorf("asking for the commit: %w", err))
	}
	s.cutHistory = len(response.Shallows) > 0
	var content io.Reader = response
	if request.Capabilities.Supports(capability.Sideband64k) {
		content = sideband.NewDemuxer(sideband.Sideband64k, response)
	} else if request.Capabilities.Supports(capability.Sideband) {
		content = sideband.NewDemuxer(sideband.Sideband, response)
	}
	if size, err := io.Copy(pack, content); err != nil {
		return fmt.Errorf("downloading the commit: %w", err)
	} else if size == 0 {
		return s.explain(errNoPack)
	}
	return nil
}

func (s *session) encode(r packRequest) (*packp.UploadPackRequest, []byte, error) {
	request := packp.NewUploadPackRequestFromCapabilities(s.refs.Capabilities)
	request.Wants = r.wants
	var err error
	if s.sendsChanges() && r.depth > 0 {
		request.Depth, err = packp.DepthCommits(r.depth), request.Capabilities.Set(capability.Shallow)
	}
	if r.have.IsZero() {
		request.Capabilities.Delete(capability.ThinPack)
	} else {
		request.Shallows, request.Haves = []plumbing.Hash{r.have}, []plumbing.Hash{r.have}
	}
	var encoded bytes.Buffer
	err = errors.Join(err,
		request.UploadRequest.Encode(&encoded),
		request.UploadHaves.Encode(&encoded, false),
		pktline.NewEncoder(&encoded).EncodeString("done\n"))
	return request, encoded.Bytes(), err
}
