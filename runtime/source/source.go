// Package source lists and opens documents, wherever they are kept.
package source

import (
	"context"
	"errors"
	"io"
)

// Source is a set of documents. Its methods are safe for concurrent use.
type Source interface {
	// List calls visit once for each document, and stops at visit's first error. It returns nil
	// only if the listing was whole, since what it does not mention will be taken for deleted.
	List(ctx context.Context, visit func(Item) error) error

	// Open returns the newest version of a document, which may be newer than the one listed. It
	// returns ErrGone if there is none.
	Open(ctx context.Context, id string) (*Document, error)
}

// Watcher is a Source that can tell when it may have changed.
type Watcher interface {
	// Watch calls changed once it is watching and after each change, until ctx ends.
	Watch(ctx context.Context, changed func()) error
}

// Conditional is a Source that can tell only by asking for a document whether it has changed.
type Conditional interface {
	// OpenChanged is Open, but returns ErrUnchanged if the document still has a Version that Open
	// gave it before.
	OpenChanged(ctx context.Context, id, version string) (*Document, error)
}

// Remote is a Source whose documents take longer to arrive than to read.
type Remote interface {
	// Concurrency is how many documents are worth opening at once.
	Concurrency() int
}

// ErrUnchanged says that a document need not be read again.
var ErrUnchanged = errors.New("the document has not changed")

// ErrNoContent says that a file only stands for content that is kept elsewhere. It is ignored.
var ErrNoContent = errors.New("its content is kept elsewhere")

// ErrGone says that a document no longer exists.
var ErrGone = errors.New("the document no longer exists")

// MaxIDLength is the longest id, in bytes.
const MaxIDLength = 1024

// Item describes a document without its content.
type Item struct {
	// ID is the document's path inside its source, with forward slashes. It is valid UTF-8.
	ID string
	// Version differs whenever the content does. Empty means that only reading can tell.
	Version string
	// Size is the content's length in bytes, or 0 if unknown.
	Size int64
	// MediaType is the Content-Type that a server gave the document, if any.
	MediaType string
	// Metadata is what the source knows of the document beside its content, such as its "url".
	Metadata map[string]any
	// Lane, if set, is the lane that the document asks for in its buffer.
	Lane string
	// Deleted says that the source knows for certain that the document is no more.
	Deleted bool
	// AfterDeletion says that a pushed document supersedes a deletion that has not been applied.
	AfterDeletion bool
	// Event is the place in the journal of a document that was pushed.
	Event int64
}

// Document is an open document, which the caller closes.
type Document struct {
	Item
	io.ReadCloser
}
