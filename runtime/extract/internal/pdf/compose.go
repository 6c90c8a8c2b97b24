package pdf

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"
)

// compose turns a page's blocks into paragraphs, with its titles as headings
// and its broken words joined.
func compose(blocks []block, titles []title, spelling map[string]bool) []Paragraph {
	var paragraphs []Paragraph
	var text []byte
	end := func() {
		if len(text) > 0 {
			paragraphs, text = append(paragraphs, Paragraph{Text: string(text)}), text[:0]
		}
	}
	previous := ""
	for _, b := range blocks {
		for i := 0; i < len(b.lines); i++ {
			if level, count := takeTitle(titles, b.lines[i:]); count > 0 {
				end()
				paragraphs = append(paragraphs, Paragraph{known(strings.Join(b.lines[i:i+count], " ")), level})
				i, previous = i+count-1, ""
				continue
			}
			line := known(b.lines[i])
			stem, broken := strings.CutSuffix(previous, "-")
			before, _ := utf8.DecodeLastRuneInString(stem)
			switch broken = broken && unicode.IsLetter(before); {
			case broken && (i > 0 || startsLower(line)):
				if isBreakOnly(stem, line, spelling) {
					text = text[:len(text)-1]
				}
			case i == 0:
				end()
			case len(text) > 0:
				text = append(text, '\n')
			}
			text, previous = append(text, line...), line
		}
	}
	end()
	return paragraphs
}

// known drops the few signs, such as bullets, whose font does not say what they are.
func known(line string) string {
	return strings.TrimSpace(strings.ReplaceAll(line, "\uFFFD", ""))
}

// isBreakOnly reports whether the hyphen between two lines is no part of the word.
func isBreakOnly(before, after string, spelling map[string]bool) bool {
	first := before[len(strings.TrimRightFunc(before, unicode.IsLetter)):]
	second := after[:len(after)-len(strings.TrimLeftFunc(after, unicode.IsLetter))]
	if spelling[strings.ToLower(first+"-"+second)] || second == "" {
		return false
	}
	capitals := func(s string) bool { return s == strings.ToUpper(s) }
	if capitals(first) {
		return capitals(second)
	}
	return startsLower(second)
}

// compounds returns the pairs of words that a document joins by a hyphen inside a line.
func compounds(pages [][]block) map[string]bool {
	pairs := map[string]bool{}
	for line := range allLines(pages) {
		for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return r != '-' && !unicode.IsLetter(r) }) {
			if !strings.Contains(word, "-") {
				continue
			}
			parts := strings.Split(strings.ToLower(word), "-")
			for i := 1; i < len(parts); i++ {
				pairs[parts[i-1]+"-"+parts[i]] = true
			}
		}
	}
	return pairs
}

func allLines(pages [][]block) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, blocks := range pages {
			for _, b := range blocks {
				for _, line := range b.lines {
					if !yield(line) {
						return
					}
				}
			}
		}
	}
}

func startsLower(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return unicode.IsLower(r)
}
