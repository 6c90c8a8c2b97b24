package extract_test

import (
	"strings"
	"testing"
)

const twoRows = "Boat: Héron\nToll: 1,5\n\nBoat: Otter\nToll: 2\n"

var sheets = map[string]struct{ csv, want string }{
	"commas":          {"Boat,Toll\r\nHéron, \"1,5\"\r\nOtter,2", twoRows},
	"semicolons":      {"\uFEFFBoat;Toll\nHéron;1,5\nOtter;2\n", twoRows},
	"tabs":            {"Boat\tToll\nH\xe9ron\t1,5\nOtter\t2\n", twoRows},
	"named delimiter": {"sep=|\nBoat|Toll\nHéron|1,5\nOtter|2\n", twoRows},
	"empty rows":      {"\n;\nBoat;Toll;\n\nHéron;1,5;\n;;\nOtter;2;\n\n", twoRows},
	"title":           {"Tolls, by boat;\nBoat;Toll\nHéron;1,5\nOtter;2\n", "Tolls, by boat\n\n" + twoRows},
	"wider title":     {"Year,2024\n\na,b,c\n1,2,3\n4,5,6", "Year | 2024\n\na: 1\nb: 2\nc: 3\n\na: 4\nb: 5\nc: 6\n"},
	"groups":          {"Who,,What,\na,b,c,d\n1,2,3,4\n", "Who | What\n\na: 1\nb: 2\nc: 3\nd: 4\n"},
	"ragged":          {"a,b\n1\n2,3,4\n", "a: 1\n\na: 2\nb: 3\ncolumn 3: 4\n"},
	"unnamed column":  {",b\n1,2\n3,4\n", "column 1: 1\nb: 2\n\ncolumn 1: 3\nb: 4\n"},
	"no header":       {"1,2\n3,4\n", "column 1: 1\ncolumn 2: 2\n\ncolumn 1: 3\ncolumn 2: 4\n"},
	"only a header":   {"a,b\n", "a | b\n"},
	"one column":      {"Boat\nHéron\nOtter\n", "Boat: Héron\n\nBoat: Otter\n"},
	"lines in a cell": {"a,b\n\"x\ny\",\"\"\"z\"\"\"\n", "a: x\ny\nb: \"z\"\n"},
	"stray quotes":    {"a,b\n5\" pipe,\"1,5\"\n\"open,2\nlast,3\n", "a: 5\" pipe\nb: 1,5\n\na: \"open\nb: 2\n\na: last\nb: 3\n"},
}

func TestCSVRowsBecomeHeadersAndValues(t *testing.T) {
	for name, c := range sheets {
		t.Run(name, func(t *testing.T) { wantText(t, "a.csv", c.csv, c.want) })
	}
}

func TestEachRowIsABlock(t *testing.T) {
	const row = "a: 1\nb: 2\n"
	content := wantText(t, "a.tsv", "a\tb\n"+strings.Repeat("1\t2\n", 100), row+strings.Repeat("\n"+row, 99))
	wantOutline(t, content, strings.Split(row+strings.Repeat("|"+row, 99), "|")...)
}

func TestCSVThatIsCutShortFails(t *testing.T) {
	_, err := read(t, "a.csv", "a,b\n1,2\n3,\"and th")
	wantError(t, err, "line 3", "cut short")
}

func FuzzCSV(f *testing.F) {
	for _, c := range sheets {
		f.Add(c.csv)
	}
	fuzz(f, "a.csv")
}
