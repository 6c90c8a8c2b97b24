package extract

import (
	"bytes"
	"context"
	"fmt"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

// readMarkdown leaves the text as it is written, and finds its outline.
//
// It runs goldmark's block parsers and nothing else. Inline markup says nothing
// about where to cut, and the passes for it, for link definitions and for the
// cells of tables take quadratic time on some inputs.
func readMarkdown(ctx context.Context, f file) (Content, error) {
	whole, err := f.text("")
	if err != nil {
		return Content{}, err
	}
	metadata, body, err := cutFrontMatter(whole)
	if err != nil {
		return Content{}, err
	}
	o := &outline{
		canceled:  ctx.Err,
		source:    []byte(body),
		firstLine: lineAfter(whole[:len(whole)-len(body)]),
		content:   Content{Text: body, Metadata: metadata},
	}
	// A heading's record can be many times its line, so growing by copies would dominate.
	if marked := strings.Count(body, "\n#"); marked > stretchSteps {
		o.content.Headings = make([]Heading, 0, marked+1)
	}
	parsers := parser.DefaultBlockParsers()
	for i, p := range parsers {
		parsers[i].Value = observedParser{p.Value.(parser.BlockParser), o}
	}
	o.parseInStretches(parser.NewParser(parser.WithBlockParsers(parsers...)))
	if o.err != nil {
		return Content{}, o.err
	}
	return o.content, nil
}

// outline gathers headings, fences and tables while goldmark parses. Goldmark's
// own tree does not say where a block ends, and can be a hundred times the size
// of the text.
type outline struct {
	canceled  func() error
	source    []byte
	firstLine int // the number in the file of source's first line
	content   Content

	growing   ast.Node // the fence or paragraph that the last of content.Blocks lies in
	work      int      // done by goldmark so far, in steps
	nextCheck int      // the work at which to ask again whether the caller has given up
	err       error    // once set, no block opens or continues, which ends the parse

	resumed int  // the lines before this offset have been noted, and are seen again only to open their blocks
	regrow  bool // the innermost of those blocks is the growing one
}

// step accounts for one level of goldmark's work on a line, and reports whether
// to go on.
//
// As a rule a level takes a byte or two of indentation, so the work follows the
// size of the text. The budget is for the exceptions: blank lines in a deep list
// take none, and a very long line may be scanned again at each level.
func (o *outline) step(line text.Segment) bool {
	const allowance, longLine, checkEvery = 1 << 20, 4 << 10, 1 << 10
	if o.err != nil {
		return false
	}
	o.work += 1 + max(0, line.Len()-longLine)/16
	switch {
	case o.work > allowance+2*max(line.Stop, o.resumed):
		o.refuse(line)
	case o.work >= o.nextCheck:
		o.err, o.nextCheck = o.canceled(), o.work+checkEvery
	}
	return o.err == nil
}

func (o *outline) refuse(line text.Segment) {
	number := o.firstLine + bytes.Count(o.source[:line.Start], []byte{'\n'})
	o.err = fmt.Errorf("line %d: the markup is nested too deep (the limit is %d levels, "+
		"and fewer across huge lines or many blank ones): flatten its lists and quotes", number, maxDepth)
}

// opened notes a block that starts on line.
func (o *outline) opened(node, parent ast.Node, line text.Segment) {
	if line.Start < o.resumed {
		if o.regrow {
			o.growing = node
		}
		return
	}
	switch node := node.(type) {
	case *ast.FencedCodeBlock:
		o.startBlock(node, line.Start, line.Stop)
	case *ast.Heading:
		// A heading inside a quote or a list opens no section of the document.
		if parent.Kind() == ast.KindDocument {
			o.addHeading(node, parent.LastChild(), line)
		}
	}
}

func (o *outline) addHeading(node *ast.Heading, previous ast.Node, line text.Segment) {
	start, title := line.Start, node.Lines()
	if underlined := bytes.TrimSpace(o.source[line.Start:line.Stop])[0] != '#'; underlined {
		if previous == o.growing {
			return // a rule under a table
		}
		title = previous.Lines()
		start = title.At(0).Start
	}
	heading := Heading{Span: Span{start, line.Stop}, Level: node.Level}
	if title.Len() > 0 {
		written := o.content.Text[title.At(0).Start:title.At(title.Len()-1).Stop]
		heading.Title = strings.ReplaceAll(strings.TrimSpace(written), "\n", " ")
	}
	o.content.Headings = append(o.content.Headings, heading)
}

// extended notes that line belongs to a block that was open already.
func (o *outline) extended(node ast.Node, line text.Segment) {
	switch {
	case line.Start < o.resumed:
	case node == o.growing:
		o.content.Blocks[len(o.content.Blocks)-1].End = line.Stop
	case ast.IsParagraph(node) && isDelimiterRow(o.source[line.Start:line.Stop]):
		header := node.Lines().At(node.Lines().Len() - 2)
		o.startBlock(node, header.Start, line.Stop)
	}
}

// startBlock starts at the head of the line, to take in the marks of any quote
// or list item around the block.
func (o *outline) startBlock(node ast.Node, start, end int) {
	start = bytes.LastIndexByte(o.source[:start], '\n') + 1
	o.content.Blocks = append(o.content.Blocks, Span{start, end})
	o.growing = node
}

// isDelimiterRow reports whether line is like the one under a table's header.
func isDelimiterRow(line []byte) bool {
	return len(bytes.TrimLeft(line, "|-: \t\n")) == 0 && bytes.ContainsRune(line, '|') && bytes.ContainsRune(line, '-')
}

// observedParser shows the outline what one of goldmark's parsers does, and
// drops the parts of the tree that no parser will look at again.
type observedParser struct {
	parser.BlockParser
	outline *outline
}

func (p observedParser) Open(parent ast.Node, reader text.Reader, pc parser.Context) (ast.Node, parser.State) {
	if p.outline.err != nil {
		return nil, parser.NoChildren
	}
	_, line := reader.PeekLine()
	node, state := p.BlockParser.Open(parent, reader, pc)
	if node == nil {
		return nil, state
	}
	if p.outline.step(line) && state&parser.HasChildren != 0 && depth(node)+depth(parent) > maxDepth {
		p.outline.refuse(line)
	}
	p.outline.opened(node, parent, line)
	if parent.ChildCount() > 1 {
		parent.RemoveChild(parent, parent.FirstChild())
	}
	return node, state
}

func (p observedParser) Continue(node ast.Node, reader text.Reader, pc parser.Context) parser.State {
	_, line := reader.PeekLine()
	if !p.outline.step(line) {
		return parser.Close
	}
	state := p.BlockParser.Continue(node, reader, pc)
	// The line that closes a fence is part of it.
	if state&parser.Continue != 0 || node.Kind() == ast.KindFencedCodeBlock {
		p.outline.extended(node, line)
	}
	// The first and the last line are enough to say where a block lies.
	if lines := node.Lines(); lines.Len() > 2 {
		lines.Set(1, lines.At(lines.Len()-1))
		lines.SetSliced(0, 2)
	}
	return state
}

// depth counts the quotes and lists that node is, or is inside.
func depth(node ast.Node) int {
	levels := 0
	for ; node != nil; node = node.Parent() {
		if kind := node.Kind(); kind == ast.KindBlockquote || kind == ast.KindList {
			levels++
		}
	}
	return levels
}
