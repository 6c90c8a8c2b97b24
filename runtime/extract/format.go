package extract

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluice-operator/sluice/runtime/extract/internal/pdf"
)

// ErrUnsupported marks a file of a kind that Sluice does not read. Such a file
// is ignored; it has not failed.
var ErrUnsupported = errors.New("not a format that Sluice reads")

// Format is a kind of document that Sluice reads. Get one from [Detect].
type Format struct {
	mediaType string
	// labels are the extensions and other media types that promise the format.
	// A file that breaks the promise fails, where another would be ignored.
	labels []string
	read   func(ctx context.Context, f file) (Content, error)
	// packed is set for a format that is compressed, and so is not text.
	packed bool
	// admit, if set, waits for what read needs. The wait is not the document's
	// fault, so it does not count against its time.
	admit func(ctx context.Context, data []byte) (release func(), err error)
	hints hints
}

// file is a document's bytes, and what is known of them.
type file struct {
	data []byte
	hints
}

const officeType = "application/vnd.openxmlformats-officedocument."

var formats = []Format{
	{mediaType: "text/plain", read: readPlainText, labels: []string{".txt", ".text"}},
	{mediaType: "text/markdown", read: readMarkdown, labels: []string{".md", ".markdown", ".mdown", ".mkd", ".mdx", "text/x-markdown"}},
	{mediaType: "text/x-rst", read: readRST, labels: []string{".rst", "text/prs.fallenstein.rst"}},
	{mediaType: "text/html", read: readHTML, labels: []string{".html", ".htm", ".xhtml", "application/xhtml+xml"}},
	{mediaType: "text/csv", read: readCSV, labels: []string{".csv", ".tsv", "text/tab-separated-values"}},
	{mediaType: "application/json", read: readJSON, labels: []string{".json", ".jsonl", ".ndjson", "application/jsonl", "application/x-ndjson"}},
	{mediaType: "application/pdf", read: readPDF, packed: true, admit: pdf.Admit, labels: []string{".pdf"}},
	{mediaType: officeType + "wordprocessingml.document", read: readOffice, packed: true, labels: []string{".docx", ".docm", ".dotx"}},
	{mediaType: officeType + "presentationml.presentation", read: readOffice, packed: true, labels: []string{".pptx", ".pptm", ".ppsx"}},
	{mediaType: officeType + "spreadsheetml.sheet", read: readOffice, packed: true, labels: []string{".xlsx", ".xlsm", ".xltx"}},
}

// labeled returns the format that an extension or a media type promises.
func labeled(label string) (Format, bool) {
	for _, f := range formats {
		if f.mediaType == label || slices.Contains(f.labels, label) {
			return f, true
		}
	}
	return Format{}, false
}

func unsupported(kind string) error {
	return fmt.Errorf("%s is %w", kind, ErrUnsupported)
}

// String returns the format's media type.
func (f Format) String() string { return f.mediaType }

// Extract reads a whole document, and may be called from many goroutines. The
// content does not refer to data. An empty file gives empty content. The error
// wraps [ErrUnsupported] if the file turns out to be of another kind.
//
// A parser's panic becomes an error. Extract gives up when ctx ends, and after a
// time that grows with the size of data.
func (f Format) Extract(ctx context.Context, data []byte) (Content, error) {
	if err := ctx.Err(); err != nil || len(data) == 0 {
		return Content{}, err
	}
	if f.admit != nil {
		release, err := f.admit(ctx, data)
		if err != nil {
			return Content{}, err
		}
		defer release()
	}
	content, err := guard(ctx, f.patience(len(data)), func(ctx context.Context) (Content, error) {
		return f.read(ctx, file{data, f.hints})
	})
	if f.hints.guessed && (errors.Is(err, errBinary) || errors.As(err, new(encodingError)) && !mayBeForeignText(data)) {
		return Content{}, unsupported("binary data")
	}
	return content, err
}

// patience is many times what a sound document needs, as a pod may have a
// fraction of a core.
func (f Format) patience(size int) time.Duration {
	started := time.Duration(size>>20 + 1)
	if f.packed {
		return time.Minute + started*time.Minute
	}
	return 30*time.Second + started*2*time.Second
}

func readPlainText(_ context.Context, f file) (Content, error) {
	text, err := f.text("")
	return Content{Text: text}, err
}
