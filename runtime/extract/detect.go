package extract

import (
	"bytes"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/sluice-operator/sluice/runtime/extract/internal/ooxml"
)

// HeadSize is how many of a file's first bytes [Detect] looks at.
const HeadSize = 8192

const (
	zipSignature = "PK\x03\x04"
	// oleSignature opens the old Office formats, and the new ones when they are locked.
	oleSignature = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
)

// foreignExtensions names the kinds that the content alone would misname: many
// are zip archives, and a drawing may be written as text.
var foreignExtensions = map[string]string{
	".eps":   "application/postscript",
	".nupkg": "application/zip",
	".odp":   "application/vnd.oasis.opendocument.presentation",
	".ods":   "application/vnd.oasis.opendocument.spreadsheet",
	".odt":   "application/vnd.oasis.opendocument.text",
	".pbm":   "image/x-portable-bitmap",
	".pgm":   "image/x-portable-graymap",
	".ppm":   "image/x-portable-pixmap",
	".svg":   "image/svg+xml",
	".tar":   "application/x-tar",
	".vsix":  "application/zip",
	".xlsb":  "application/vnd.ms-excel.sheet.binary",
	".xpm":   "image/x-xpixmap",
}

// signatures open files that are not text, though their first bytes may pass
// for it or be unknown to [http.DetectContentType].
var signatures = []struct{ prefix, mediaType string }{
	{"%!PS", "application/postscript"},
	{`{\rtf`, "application/rtf"},
	{"\x7fELF", "application/x-executable"},
	{"\x89PNG", "image/png"},
	{"\xff\xd8\xff", "image/jpeg"},
	{"\x1f\x8b\x08", "application/gzip"},
	{"\x00\x05\x16\x07", "application/applefile"},
	{"!<arch>\n", "application/x-archive"},
	{zipSignature, "application/zip"},
	{oleSignature, "application/x-ole-storage (such as .doc, .xls or .ppt)"},
}

// Detect tells a file's format from its name, its hints and head, its first
// [HeadSize] bytes. Text of no known kind is plain text. For any other kind of
// file the error wraps [ErrUnsupported] and names the kind.
func Detect(name string, head []byte, hints ...Hint) (Format, error) {
	f := file{data: head[:min(len(head), HeadSize)]}
	for _, hint := range hints {
		hint(&f.hints)
	}
	extension := strings.ToLower(path.Ext(name))
	promise, promised := labeled(extension)
	// Servers send text/plain for whatever they do not know.
	if !promised && f.mediaType != "text/plain" {
		promise, promised = labeled(f.mediaType)
	}
	if promise.packed && strings.HasPrefix(path.Base(name), "~$") {
		return Format{}, unsupported("the lock file of an open Office document")
	}
	label, err := f.choose(extension, promise)
	if err != nil {
		return Format{}, err
	}
	format, _ := labeled(label)
	format.hints = f.hints
	_, named := labeled(extension)
	// Of a server's words only those for packed formats are worth a failure.
	format.hints.guessed = !promised || !named && !promise.packed && !mayBeText(f.data)
	return format, nil
}

// choose returns a label of the format of the file whose head f holds. promise
// is what its name or its server says, and is zero if they say nothing.
func (f file) choose(extension string, promise Format) (string, error) {
	head := f.data
	office := strings.HasPrefix(promise.mediaType, officeType)
	kind, foreign := foreignExtensions[extension]
	switch {
	case foreign && f.mediaType != "text/html":
		return "", unsupported(kind)
	case isPDF(head):
		return ".pdf", nil
	case office && (bytes.HasPrefix(head, []byte(zipSignature)) || bytes.HasPrefix(head, []byte(oleSignature))):
		return promise.mediaType, nil
	}
	if label, ok := ooxml.Sniff(head); ok {
		return label, nil
	}
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.prefix)) {
			return "", unsupported(s.mediaType)
		}
	}
	if mayBeText(head) {
		return f.chooseText(extension, promise)
	}
	// The standard signatures come last, because they take any text that
	// starts with "BM" or "ID3" for a picture or a song.
	if kind := http.DetectContentType(head); kind != "application/octet-stream" && !strings.HasPrefix(kind, "text/") {
		return "", unsupported(kind)
	}
	switch {
	case promise.read != nil:
		return promise.mediaType, nil
	case f.encoding != "" && !isBinary(head):
		return ".txt", nil
	}
	return "", unsupported("binary data")
}

func (f file) chooseText(extension string, promise Format) (string, error) {
	start := opening(f.data)
	_, named := labeled(extension)
	_, foreign := foreignExtensions[extension]
	switch {
	// Markdown may hold any HTML, but a server that says so has rendered it.
	case isPage(start) && (promise.mediaType != "text/markdown" || f.mediaType == "text/html"):
		return ".html", nil
	case foreign || isDrawing(start) && !named:
		return "", unsupported("a picture written as text")
	case named:
		return extension, nil
	// From here on the only promise is a server's, which must fit the text.
	case promise.read != nil && !promise.packed && (promise.mediaType != "text/html" || strings.ContainsAny(start, "<&")):
		return promise.mediaType, nil
	case extension == "" && hasAnyPrefix(start, "<h1", "<h2", "<p>", "<p ", "<div", "<table", "<ul>", "<main", "<article"):
		return ".html", nil
	case hasAnyPrefix(strings.Join(strings.Fields(start[:min(len(start), 64)]), ""), `{"`, `[{"`):
		return ".json", nil
	}
	return ".txt", nil
}

// opening returns the ASCII of head in lower case, from its first text that is
// not a comment or an XML declaration. It is the same in any encoding.
func opening(head []byte) string {
	ascii := make([]byte, 0, len(head))
	for _, b := range head {
		if b != 0 && b < 0x80 {
			ascii = append(ascii, b)
		}
	}
	start := strings.ToLower(string(ascii))
	for {
		switch start = strings.TrimSpace(start); {
		case strings.HasPrefix(start, "<!--") && strings.Contains(start, "-->"):
			_, start, _ = strings.Cut(start, "-->")
		case strings.HasPrefix(start, "<?xml"):
			_, start, _ = strings.Cut(start, ">")
		default:
			return start
		}
	}
}

func isPage(start string) bool {
	return hasAnyPrefix(start, "<!doctype html", "<html>", "<html ", "<html\n", "<html\r", "<head>", "<body>", "<body ")
}

func isDrawing(start string) bool {
	return hasAnyPrefix(start, "<svg ", "<svg>", "<svg\n", "<svg\r", "<!doctype svg")
}

// isPDF allows for the white space or mark that some servers put first.
func isPDF(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(head, " \t\r\n"+byteOrderMark), []byte("%PDF-"))
}

func hasAnyPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s, prefix) })
}

// OfText returns the format of what is known to be text, whatever its name may
// say of the file that it came from: Markdown or HTML by extension, else plain.
func OfText(name string) Format {
	format, _ := labeled(strings.ToLower(path.Ext(name)))
	if format.mediaType != "text/markdown" && format.mediaType != "text/html" {
		format, _ = labeled(".txt")
	}
	return format
}
