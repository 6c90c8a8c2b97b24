package extract

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"
)

// readRST leaves reStructuredText as it is written, and finds its titles.
func readRST(_ context.Context, f file) (Content, error) {
	text, err := f.text("")
	content := Content{Text: text}
	var styles []string // of adornment; their order of appearance gives the levels
	var lines [3]string // the last two of the paragraph, and this one
	count, end := 0, 0  // the paragraph's lines so far, and where they end
	for line := range strings.Lines(text) {
		end += len(line)
		if strings.TrimSpace(line) == "" {
			count = 0
			continue
		}
		lines, count = [3]string{lines[1], lines[2], line}, count+1
		if count != 2 && count != 3 {
			continue
		}
		title, mark := strings.TrimSpace(lines[1]), adornment(line)
		// Docutils takes a short underline too, from four characters.
		if mark == "" || len(mark) < min(4, utf8.RuneCountInString(title)) || adornment(lines[1]) != "" {
			continue
		}
		style, start := mark[:1], end-len(line)-len(lines[1])
		if count == 3 && adornment(lines[0]) == mark {
			style, start = style+style, start-len(lines[0])
		} else if count == 3 || !strings.HasPrefix(lines[1], title) {
			continue
		}
		if !slices.Contains(styles, style) {
			styles = append(styles, style)
		}
		content.Headings = append(content.Headings, Heading{Span{start, end}, slices.Index(styles, style) + 1, title})
		count = 0
	}
	return content, err
}

// adornment returns line if it repeats one sign from its first column, else "".
func adornment(line string) string {
	line = strings.TrimRight(line, " \t\n")
	if len(line) < 2 || line == "::" || line == ".." || !strings.ContainsAny(line[:1], "=-~^\"'`#*+_:.<>") || strings.Trim(line, line[:1]) != "" {
		return ""
	}
	return line
}
