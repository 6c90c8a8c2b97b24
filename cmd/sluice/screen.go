package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/worker"
)

const (
	redrawInterval = 100 * time.Millisecond
	barWidth       = 20
	// eraseLine returns to the first column and clears the line.
	eraseLine = "\r\x1b[K"
)

// screen tells a person how things go: on a terminal in one line that is redrawn, and elsewhere
// only with a line for each wait.
type screen struct {
	mu  sync.Mutex
	out io.Writer
	// terminal is nil where lines cannot be redrawn.
	terminal *os.File
	// said is the last notice, and downloading says that the line shows a download.
	said        string
	downloading bool
}

func newScreen(out io.Writer, mayRedraw bool) *screen {
	s := &screen{out: out}
	if file, ok := out.(*os.File); ok && mayRedraw && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		s.terminal = file
	}
	return s
}

// follow shows a worker's progress until stop is called.
func (s *screen) follow(w *worker.Worker) (stop func()) {
	w.Events.StateChanged.Subscribe(func(_ context.Context, e mediator.StateChanged) { s.show(e.Status) })
	ctx, cancel := context.WithCancel(context.Background())
	var drawing sync.WaitGroup
	drawing.Go(func() {
		ticks := time.Tick(redrawInterval)
		for s.terminal != nil {
			select {
			case <-ctx.Done():
				s.draw("")
				return
			case <-ticks:
				s.show(w.Status())
			}
		}
	})
	return func() {
		cancel()
		drawing.Wait()
	}
}

func (s *screen) show(status mediator.Status) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := status.Counters
	settled := c.DocsIndexed + c.DocsUnchanged + c.DocsIgnored + c.DocsError
	switch {
	case s.downloading:
	case status.Phase == mediator.PhasePaused:
		s.say("Paused")
	case status.Waiting != "":
		s.say("Waiting: " + oneLine(status.Waiting))
	default:
		s.said = ""
		s.draw(fmt.Sprintf("%s %d/%d documents, %d chunks embedded, %.0f/s",
			bar(settled, c.DocsSeen), settled, c.DocsSeen, c.ChunksProcessed, status.ChunksPerSecond))
	}
}

func (s *screen) download(file string, done, total int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.downloading = done != total || total == 0
	s.say("Downloading " + oneLine(file))
	if s.downloading {
		s.draw(fmt.Sprintf("%s %.1f MB", bar(done, total), float64(done)/1e6))
	} else {
		s.draw("")
	}
}

// say prints a line that stays, unless it was the last one.
func (s *screen) say(notice string) {
	if notice != s.said {
		s.said = notice
		s.draw("")
		fmt.Fprintln(s.out, notice)
	}
}

// draw replaces the line that is redrawn. It is ASCII, and must not wrap.
func (s *screen) draw(line string) {
	if s.terminal == nil {
		return
	}
	if width, _, err := term.GetSize(int(s.terminal.Fd())); err == nil && width > 0 {
		line = line[:min(len(line), width-1)]
	}
	fmt.Fprint(s.out, eraseLine+line)
}

func bar(done, total int64) string {
	filled := 0
	if total > 0 {
		filled = int(min(done, total) * barWidth / total)
	}
	return "[" + strings.Repeat("=", filled) + strings.Repeat(" ", barWidth-filled) + "]"
}
