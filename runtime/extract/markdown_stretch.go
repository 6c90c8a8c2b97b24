package extract

import (
	"bytes"
	"slices"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

// stretchSteps is the work after which the parse starts afresh.
const stretchSteps = 1 << 16

// stretch shows goldmark a part of a long text. Goldmark keeps a record of each
// line at each level for as long as any block is open, which for short lines is
// many times their size. A stretch therefore ends early, and the next one opens
// the same blocks again by first showing the lines that opened them.
type stretch struct {
	text.Reader
	outline *outline
	context parser.Context
	until   int   // the outline's work at which to end
	replay  []int // the offsets of the lines to go to; the last is the first new one
	next    []int // the replay of the next stretch, if there is one
}

// parseInStretches runs p over the outline's source.
func (o *outline) parseInStretches(p parser.Parser) {
	for replay := []int{0}; len(replay) > 0 && o.err == nil; {
		s := &stretch{Reader: text.NewReader(o.source), outline: o, context: parser.NewContext(), replay: replay}
		o.resumed = replay[len(replay)-1]
		s.AdvanceLine()
		p.Parse(s, parser.WithContext(s.context))
		replay = s.next
	}
}

// AdvanceLine is what goldmark calls between two lines.
func (s *stretch) AdvanceLine() {
	o := s.outline
	number, line := s.Position()
	to := line.Stop
	switch {
	case len(s.replay) > 0:
		to, s.replay, s.until = s.replay[0], s.replay[1:], o.work+stretchSteps
	case o.work > s.until && to < len(o.source):
		s.next, to = append(s.openingLines(), to), len(o.source)
	}
	s.SetPosition(number, text.NewSegment(to, to))
	s.Reader.AdvanceLine()
}

// openingLines returns the offsets of the lines that make the open blocks what they are.
func (s *stretch) openingLines() []int {
	o := s.outline
	var starts []int
	add := func(offset int) {
		starts = append(starts, bytes.LastIndexByte(o.source[:min(max(offset, 0), len(o.source))], '\n')+1)
	}
	o.regrow = false
	for _, block := range s.context.OpenedBlocks() {
		switch node := block.Node; node.Kind() {
		case ast.KindList, ast.KindHeading: // An item opens its list, and a heading takes no more lines.
		case ast.KindParagraph:
			// The last line may be the header of a table.
			add(node.Lines().At(0).Start)
			add(node.Lines().At(node.Lines().Len() - 1).Start)
		default:
			add(node.Pos())
		}
		o.regrow = block.Node == o.growing
	}
	slices.Sort(starts)
	return slices.Compact(starts)
}
