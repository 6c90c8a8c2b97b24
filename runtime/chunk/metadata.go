package chunk

import (
	"sort"
	"strings"

	"github.com/sluice-operator/sluice/runtime/extract"
)

// maxTitle bounds a title in bytes, because every chunk of its section repeats it.
const maxTitle = 256

// locator follows a document's headings from one chunk to the next.
type locator struct {
	content extract.Content
	passed  int               // how many headings lie behind
	open    []extract.Heading // the sections around the last chunk, outermost first
	path    []string          // their titles
}

// metadata says where the chunk s starts. Chunks must come in order.
func (l *locator) metadata(s span) map[string]any {
	l.advance(s)
	page := sort.SearchInts(l.content.Pages, s.start+1)
	if len(l.path) == 0 && page == 0 {
		return nil
	}
	metadata := map[string]any{}
	if len(l.path) > 0 {
		metadata["headings"] = l.path
	}
	if page > 0 {
		metadata["page"] = page
	}
	return metadata
}

// advance enters the sections up to the first text of s that is not a heading.
func (l *locator) advance(s span) {
	from := l.passed
	for _, h := range l.content.Headings[from:] {
		if s.len() == 0 || h.Start > s.start {
			break
		}
		for len(l.open) > 0 && l.open[len(l.open)-1].Level >= h.Level {
			l.open = l.open[:len(l.open)-1]
		}
		l.open = append(l.open, h)
		l.passed++
		if h.End > s.start {
			s = trim(l.content.Text, span{min(h.End, s.end), s.end})
		}
	}
	if l.passed == from {
		return
	}
	l.path = make([]string, 0, len(l.open))
	for _, h := range l.open {
		if title := strings.TrimSpace(h.Title[:runeStart(h.Title, maxTitle)]); title != "" {
			l.path = append(l.path, title)
		}
	}
}
