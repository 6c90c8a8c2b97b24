package pdf

import (
	"slices"
	"strings"
)

// block is a paragraph as the page shows it.
type block struct {
	box
	lines []string
}

// arrange groups lines into blocks, in reading order. Most programs draw a page
// in that order, so it is changed only where the page's shape contradicts it.
func arrange(lines []line) []block {
	var words, askew int
	for _, l := range lines {
		for _, w := range l {
			if len(w.text) > 2 {
				words++
			}
			if w.askew {
				askew++
			}
		}
	}
	// The rules below are for text that runs from left to right.
	if askew*4 > words {
		var whole block
		for _, l := range lines {
			whole.lines = append(whole.lines, l.text())
		}
		return []block{whole}
	}
	return order(group(separateColumns(mend(lines))))
}

func (l line) bounds() box {
	bounds := l[0].box
	for _, w := range l[1:] {
		bounds = bounds.with(w.box)
	}
	return bounds
}

func (l line) text() string {
	words := make([]string, len(l))
	for i, w := range l {
		words[i] = w.text
	}
	return strings.Join(words, " ")
}

// mend joins what PDFium parts at a raised sign, or at the cells of some tables.
func mend(lines []line) []line {
	var mended []line
	for _, l := range lines {
		if last := len(mended) - 1; last >= 0 {
			end, start := mended[last][len(mended[last])-1], l[0]
			shared := min(end.top, start.top) - max(end.bottom, start.bottom)
			if start.left > end.left && shared > min(end.height(), start.height())/2 {
				mended[last] = append(mended[last], l...)
				continue
			}
		}
		mended = append(mended, l)
	}
	return mended
}

// firstGap returns the index of the word after the line's first wide gap, or 0.
func (l line) firstGap() int {
	for i := 1; i < len(l); i++ {
		if l[i].left-l[i-1].right > l[i].height() {
			return i
		}
	}
	return 0
}

// separateColumns parts columns that were drawn a line of each in turn.
func separateColumns(lines []line) []line {
	var parted []line
	for len(lines) > 0 {
		left, right, taken := cutAtGutter(lines)
		if isProse(left) && isProse(right) {
			parted = append(append(parted, left...), separateColumns(right)...)
		} else {
			parted = append(parted, lines[:taken]...)
		}
		lines = lines[taken:]
	}
	return parted
}

// cutAtGutter takes lines for as long as they leave the first line's gap free.
func cutAtGutter(lines []line) (left, right []line, taken int) {
	gap := lines[0].firstGap()
	if gap == 0 {
		return nil, nil, 1
	}
	// The left column is ragged, and the right one may be indented.
	gutter := box{left: lines[0][gap-1].right, right: lines[0][gap].left}
	for _, l := range lines {
		at := slices.IndexFunc(l, func(w word) bool { return w.right > gutter.right })
		if at < 0 {
			at = len(l)
		}
		if at > 0 {
			gutter.left = max(gutter.left, l[at-1].right)
		}
		if at < len(l) {
			gutter.right = min(gutter.right, l[at].left)
		}
		if gutter.right-gutter.left < l[0].height()*0.7 {
			break
		}
		if taken++; at > 0 {
			left = append(left, l[:at])
		}
		if at < len(l) {
			right = append(right, l[at:])
		}
	}
	return left, right, max(taken, 1)
}

// isProse tells a column of text from one of a table, whose rows must stay whole:
// its lines have several words, and sentences run on from one to the next.
func isProse(lines []line) bool {
	const fewLines, fewWords = 3, 4
	var long, runOn int
	for _, l := range lines {
		words := len(l)
		if gap := l.firstGap(); gap > 0 {
			words = gap
		}
		if words >= fewWords {
			long++
		}
		if startsLower(l[0].text) {
			runOn++
		}
	}
	return long >= fewLines && long*4 >= len(lines)*3 && runOn*3 >= len(lines)
}

// group starts a block wherever the step to the next line is not the usual one.
func group(lines []line) []block {
	bounds := make([]box, len(lines))
	var steps []float64 // from one line to the next, in heights of a line
	for i, l := range lines {
		if bounds[i] = l.bounds(); i > 0 && bounds[i-1].bottom > bounds[i].bottom {
			steps = append(steps, step(bounds[i-1], bounds[i]))
		}
	}
	const tightest, loosest = 1, 2.2
	usual := float64(tightest)
	if slices.Sort(steps); len(steps) > 0 {
		usual = min(max(steps[len(steps)/3], tightest), loosest)
	}
	var blocks []block
	for i, l := range lines {
		if i == 0 || !follows(bounds[i-1], bounds[i], usual) {
			blocks = append(blocks, block{box: bounds[i]})
		}
		b := &blocks[len(blocks)-1]
		b.box, b.lines = b.with(bounds[i]), append(b.lines, l.text())
	}
	return blocks
}

func step(above, below box) float64 {
	return (above.bottom - below.bottom) / max(min(above.height(), below.height()), 1)
}

func follows(above, below box, usual float64) bool {
	s := step(above, below)
	return s > 0 && s < usual*1.3 && above.sharesColumn(below)
}

// order reads no block before one that is above it or to its left, and keeps
// the order of drawing as far as that allows.
func order(blocks []block) []block {
	// The work grows with the square, and a page with more is a map or a chart.
	const maxBlocks = 300
	if len(blocks) > maxBlocks {
		return blocks
	}
	waits := make([]int, len(blocks)) // for how many blocks; negative once placed
	for i, b := range blocks {
		for _, a := range blocks {
			if a.precedes(b) {
				waits[i]++
			}
		}
	}
	ordered := make([]block, 0, len(blocks))
	for next := 0; len(ordered) < len(blocks); next++ {
		if next == len(blocks) || waits[next] != 0 {
			next = slices.Index(waits, 0)
		}
		if next < 0 { // The blocks that are left wait for each other.
			next = slices.IndexFunc(waits, func(n int) bool { return n > 0 })
		}
		ordered, waits[next] = append(ordered, blocks[next]), -1
		for i, b := range blocks {
			if waits[i] > 0 && blocks[next].precedes(b) {
				waits[i]--
			}
		}
	}
	return ordered
}

func (b block) precedes(o block) bool {
	if b.sharesColumn(o.box) {
		return b.bottom >= o.top && b.top > o.top
	}
	// Lone lines side by side are the cells of a table, or parts of a formula.
	return b.right < o.left && b.bottom < o.top && o.bottom < b.top && len(b.lines) > 1 && len(o.lines) > 1
}
