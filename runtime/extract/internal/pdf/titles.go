package pdf

import (
	"strings"
	"unicode"

	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
)

// title is an entry of a PDF's bookmarks, which are its only reliable outline.
type title struct {
	key   string // "" once it has been found on its page
	level int
}

// titles returns the bookmarks by the index of their page. Broken bookmarks
// cost only headings, so their errors end the walk and nothing more.
func (d document) titles() map[int][]title {
	// Bookmarks may form a ring, which the library's own walk would follow for ever.
	const maxTitles, maxPerPage, maxLevel = 20_000, 64, 9
	titles, seen := map[int][]title{}, 0
	var walk func(parent *references.FPDF_BOOKMARK, level int)
	walk = func(parent *references.FPDF_BOOKMARK, level int) {
		first, err := d.FPDFBookmark_GetFirstChild(&requests.FPDFBookmark_GetFirstChild{Document: d.ref, Bookmark: parent})
		if err != nil {
			return
		}
		for mark := first.Bookmark; mark != nil && seen < maxTitles; {
			seen++
			if text, page, ok := d.bookmark(*mark); ok && len(titles[page]) < maxPerPage {
				titles[page] = append(titles[page], title{titleKey(text), level})
			}
			if level < maxLevel {
				walk(mark, level+1)
			}
			next, err := d.FPDFBookmark_GetNextSibling(&requests.FPDFBookmark_GetNextSibling{Document: d.ref, Bookmark: *mark})
			if err != nil {
				return
			}
			mark = next.Bookmark
		}
	}
	walk(nil, 1)
	return titles
}

func (d document) bookmark(mark references.FPDF_BOOKMARK) (text string, page int, ok bool) {
	named, err := d.FPDFBookmark_GetTitle(&requests.FPDFBookmark_GetTitle{Bookmark: mark})
	if err != nil {
		return "", 0, false
	}
	target, err := d.FPDFBookmark_GetDest(&requests.FPDFBookmark_GetDest{Document: d.ref, Bookmark: mark})
	if err != nil || target.Dest == nil {
		return "", 0, false
	}
	found, err := d.FPDFDest_GetDestPageIndex(&requests.FPDFDest_GetDestPageIndex{Document: d.ref, Dest: *target.Dest})
	if err != nil {
		return "", 0, false
	}
	return named.Title, found.Index, true
}

// takeTitle returns the level of the title that lines start with, and how many
// of them it takes, which is 0 if there is none.
func takeTitle(titles []title, lines []string) (level, count int) {
	const maxLines = 3
	key := ""
	for n := 0; len(titles) > 0 && n < min(len(lines), maxLines); n++ {
		if key += titleKey(lines[n]); key == "" {
			break
		}
		for i, t := range titles {
			if t.key == key {
				titles[i].key = ""
				return t.level, n + 1
			}
		}
	}
	return 0, 0
}

// titleKey keeps only letters, since a bookmark often lacks its heading's number.
func titleKey(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}
