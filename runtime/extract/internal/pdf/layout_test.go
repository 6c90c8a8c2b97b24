package pdf

import (
	"slices"
	"strings"
	"testing"
)

func TestHyphensAtLineEnds(t *testing.T) {
	for text, want := range map[string]string{
		"cham-\nber":            "chamber",
		"CHAM-\nBER":            "CHAMBER",
		"Anglo-\nDutch":         "Anglo-Dutch",
		"GPS-\nbased":           "GPS-based",
		"level-\n2":             "level-2",
		"by-pass or by-\npass":  "by-pass or by-pass",
		"a dash -\nstays apart": "a dash -\nstays apart",
	} {
		page := []block{{lines: strings.Split(text, "\n")}}
		if got := compose(page, nil, compounds([][]block{page})); !slices.Equal(got, []Paragraph{{Text: want}}) {
			t.Errorf("%q gives %v, want %q", text, got, want)
		}
	}
}

// FuzzArrange puts words anywhere on a page, and wants each of them back once.
func FuzzArrange(f *testing.F) {
	f.Add([]byte{0, 90, 9, 1, 99, 90, 9, 0, 0, 80, 9, 1, 99, 80, 9, 0, 5, 200, 0, 0})
	f.Fuzz(func(t *testing.T, places []byte) {
		var lines []line
		for p := range slices.Chunk(places[:len(places)/4*4], 4) {
			x, y, size := float64(p[0]), float64(p[1]), float64(p[2]%16)
			if len(lines) == 0 || p[3]%8 == 0 {
				lines = append(lines, nil)
			}
			lines[len(lines)-1] = append(lines[len(lines)-1], word{box: box{x, x + size, y, y + size}, text: "word"})
		}
		words := 0
		for _, p := range compose(arrange(lines), nil, nil) {
			words += strings.Count(p.Text, "word")
		}
		if words != len(places)/4 {
			t.Errorf("got %d words of %d", words, len(places)/4)
		}
	})
}
