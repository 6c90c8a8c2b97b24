package extract

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strings"
)

// HeadSize is how many of a file's first bytes [Detect] looks at.
const HeadSize = 8192

// ErrUnsupported marks a file of a kind that Sluice does not read. Such a file
// is ignored; it has not failed.
var ErrUnsupported = errors.New("not a format that Sluice reads")

// Format is a kind of document that Sluice reads. Get one from [Detect].
type Format struct {
	mediaType string
	read      func(ctx context.Context, f file) (Content, error)
	hints     hints
}

// file is a document's bytes, and what its source says of them.
type file struct {
	data []byte
	hints
}

var (
	plainText = Format{mediaType: "text/plain", read: readPlainText}
	markdown  = Format{mediaType: "text/markdown", read: readMarkdown}
)

// formats lists the extensions that promise a format. A file that breaks the
// promise fails, where one without such an extension would be ignored.
var formats = map[string]Format{
	".txt":      plainText,
	".text":     plainText,
	".rst":      plainText,
	".md":       markdown,
	".markdown": markdown,
	".mdown":    markdown,
	".mkd":      markdown,
	".mdx":      markdown,
}

// foreignExtensions names the kinds that the content alone would misname: an
// Office file is a zip archive, and a drawing may be written as text.
var foreignExtensions = map[string]string{
	".doc":  "application/msword",
	".docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
	".eps":  "application/postscript",
	".odp":  "application/vnd.oasis.opendocument.presentation",
	".ods":  "application/vnd.oasis.opendocument.spreadsheet",
	".odt":  "application/vnd.oasis.opendocument.text",
	".pbm":  "image/x-portable-bitmap",
	".pdf":  "application/pdf",
	".pgm":  "image/x-portable-graymap",
	".ppm":  "image/x-portable-pixmap",
	".ppt":  "application/vnd.ms-powerpoint",
	".pptx": "application/vnd.openxmlformats-officedocument.presentationml.presentation",
	".svg":  "image/svg+xml",
	".tar":  "application/x-tar",
	".xls":  "application/vnd.ms-excel",
	".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
	".xpm":  "image/x-xpixmap",
}

// signatures open files that are not text, though their first bytes may pass
// for it or be unknown to [http.DetectContentType].
var signatures = []struct{ prefix, mediaType string }{
	{"%PDF-", "application/pdf"},
	{"%!PS", "application/postscript"},
	{`{\rtf`, "application/rtf"},
	{"\x7fELF", "application/x-executable"},
	{"\x89PNG", "image/png"},
	{"\xff\xd8\xff", "image/jpeg"},
	{"PK\x03\x04", "application/zip"},
}

// Detect tells a file's format from its name and from head, its first
// [HeadSize] bytes. Text under an unknown extension is plain text. For any
// other kind of file the error wraps [ErrUnsupported] and names the kind.
func Detect(name string, head []byte, hints ...Hint) (Format, error) {
	head = head[:min(len(head), HeadSize)]
	extension := strings.ToLower(path.Ext(name))
	if kind, ok := foreignExtensions[extension]; ok {
		return unsupported(kind)
	}
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.prefix)) {
			return unsupported(s.mediaType)
		}
	}
	format, promised := formats[extension]
	if !promised {
		format = plainText
	}
	for _, hint := range hints {
		hint(&format.hints)
	}
	if mayBeText(head) {
		return format, nil
	}
	// The standard signatures come last, because they take any text that
	// starts with "BM" or "ID3" for a picture or a song.
	kind := http.DetectContentType(head)
	if kind != "application/octet-stream" && !strings.HasPrefix(kind, "text/") {
		return unsupported(kind)
	}
	if promised {
		return format, nil
	}
	return unsupported("binary data")
}

// OfText returns the format of what is known to be text, whatever its name may
// say of the file that it came from.
func OfText(name string) Format {
	if format, ok := formats[strings.ToLower(path.Ext(name))]; ok {
		return format
	}
	return plainText
}

func unsupported(kind string) (Format, error) {
	return Format{}, fmt.Errorf("%s is %w", kind, ErrUnsupported)
}

// String returns the format's media type.
func (f Format) String() string { return f.mediaType }

// Extract reads a whole document. The content does not refer to data, which
// the caller may use again. An empty file gives empty content.
func (f Format) Extract(ctx context.Context, data []byte) (Content, error) {
	if err := ctx.Err(); err != nil {
		return Content{}, err
	}
	return f.read(ctx, file{data, f.hints})
}

func readPlainText(_ context.Context, f file) (Content, error) {
	text, err := f.text("")
	return Content{Text: text}, err
}
