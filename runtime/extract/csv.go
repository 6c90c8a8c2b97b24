package extract

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
)

func readCSV(ctx context.Context, f file) (Content, error) {
	text, err := f.text("")
	if err != nil {
		return Content{}, err
	}
	delimiter, start := findDelimiter(text)
	s := sheet{writer: newWriter(ctx)}
	var cells []cell
	err = scanCSV(text, start, delimiter, func(fields []string) bool {
		cells = cells[:0]
		for i, field := range fields {
			if value := strings.TrimSpace(field); value != "" {
				cells = append(cells, cell{i, value})
			}
		}
		s.row(cells)
		return s.err == nil
	})
	if err != nil {
		return Content{}, err
	}
	s.flush()
	return s.finish()
}

// scanCSV yields the records of text from an offset, and nil for empty lines.
// A line whose quotes break the rules is split at each delimiter: the lenient
// mode of encoding/csv would run it together with the lines after it.
func scanCSV(text string, at int, delimiter rune, yield func([]string) bool) error {
	buffer := bufio.NewReader(nil)
	var reader *csv.Reader
	for base := at; at < len(text); {
		if reader == nil {
			buffer.Reset(strings.NewReader(text[at:]))
			reader, base = csv.NewReader(buffer), at
			reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = delimiter, -1, true
			reader.TrimLeadingSpace = delimiter != '\t'
		}
		if text[at] == '\n' && !yield(nil) {
			return nil
		}
		fields, err := reader.Read()
		next := base + int(reader.InputOffset())
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			rest := strings.TrimLeft(text[at:], "\n")
			if errors.Is(err, csv.ErrQuote) && next == len(text) && !strings.HasSuffix(text, "\n") && strings.Count(rest, `"`)%2 == 1 {
				return fmt.Errorf("line %d: the file ends inside a quoted value, so it is cut short: restore it",
					lineAfter(text[:len(text)-len(rest)]))
			}
			line, after, _ := strings.Cut(rest, "\n")
			fields, next, reader = splitLoosely(line, delimiter), len(text)-len(after), nil
		}
		if at = next; !yield(fields) {
			return nil
		}
	}
	return nil
}

// splitLoosely honors the quotes that are around a whole field, and keeps the others.
func splitLoosely(line string, delimiter rune) []string {
	var fields []string
	for more := true; more; {
		var field string
		if inner, quoted := strings.CutPrefix(line, `"`); quoted {
			value, after, closed := strings.Cut(inner, `"`)
			if rest, ends := strings.CutPrefix(after, string(delimiter)); closed && (ends || after == "") {
				fields, line, more = append(fields, value), rest, ends
				continue
			}
		}
		field, line, more = strings.Cut(line, string(delimiter))
		fields = append(fields, field)
	}
	return fields
}

// findDelimiter returns the delimiter under which the most of the first rows
// have one width, and the offset of the first row.
func findDelimiter(text string) (delimiter rune, start int) {
	// Excel reads, and some programs write, a first line that names it.
	const named = len("sep=;\n")
	if len(text) >= named && strings.EqualFold(text[:4], "sep=") && text[5] == '\n' && strings.ContainsAny(text[4:5], ",;\t|") {
		return rune(text[4]), named
	}
	delimiter = ','
	bestRows := 0
	// Commas come last, as they are the likeliest to be part of the values.
	for _, candidate := range "\t;," {
		rowsOfWidth, seen := map[int]int{}, 0
		// An error here is that of the sample's end, or is met again in the reading.
		_ = scanCSV(text[:min(len(text), 1<<20)], 0, candidate, func(fields []string) bool {
			if len(fields) > 1 {
				rowsOfWidth[len(fields)]++
			}
			seen++
			return seen < 2*headerWindow
		})
		for _, rows := range rowsOfWidth {
			if rows > bestRows {
				delimiter, bestRows = candidate, rows
			}
		}
	}
	return delimiter, 0
}
