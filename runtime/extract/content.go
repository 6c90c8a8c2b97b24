// Package extract turns the bytes of a document into text, together with the
// structure that a chunker needs to cut it well.
//
// [Detect] picks a [Format] from a file's name and first bytes, so that a file
// that Sluice does not read need not be loaded. A format is one function from
// bytes to [Content], and an entry in the table in format.go.
package extract

// Version changes whenever the same bytes would give other content, so that an
// index can tell which documents it must read again.
const Version = "2"

// maxDepth is how deep markup may nest.
const maxDepth = 512

// maxExpansion bounds, in bytes, what a document may unpack to, and its text.
const maxExpansion = 512 << 20

// Content is what a document says. Every offset counts bytes of Text and lies
// between two code points.
type Content struct {
	// Text is valid UTF-8 without NULs, and its lines end in "\n".
	Text string
	// Metadata describes the whole document. It is nil when empty, and can
	// always be written as JSON.
	Metadata map[string]any
	// Headings are in order, and overlap neither each other nor Blocks.
	Headings []Heading
	// Blocks lose their sense when cut: code, a table, a row. They are in order
	// and do not overlap.
	Blocks []Span
	// Pages holds the offset at which each page starts, in a format that has them.
	Pages []int
}

// Span is the part Text[Start:End] of a [Content].
type Span struct {
	Start, End int
}

// Heading opens a section, which runs to the next heading of the same or a
// smaller level. Its span includes its markup, and its title does not.
type Heading struct {
	Span
	// Level is 1 for the outermost sections.
	Level int
	Title string
}
