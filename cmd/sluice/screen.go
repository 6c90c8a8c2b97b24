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

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/control"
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
	// said is the last notice, and counted the last line of a job in a cluster.
	said, counted string
	// downloading says that the line shows a download.
	downloading bool
}

func newScreen(out io.Writer, mayRedraw bool) *screen {
	s := &screen{out: out}
	if file, ok := out.(*os.File); ok && mayRedraw && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		s.terminal = file
	}
	return s
}

// follow shows a worker's progress until its run ends.
func (s *screen) follow(ctx context.Context, w *worker.Worker) error {
	defer s.clear()
	return w.Watch(ctx, redrawInterval, func(context.Context, mediator.Update) error {
		s.show(w.Status())
		return nil
	})
}

// clear removes the line that is redrawn.
func (s *screen) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.draw("")
}

func (s *screen) show(status mediator.Status) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.downloading:
	case status.Phase == mediator.PhasePaused:
		s.say("Paused")
	case status.Waiting != "":
		s.say("Waiting: " + oneLine(status.Waiting))
	case status.LastError != "" && status.FinishedAt.IsZero():
		s.say("Trying again soon: " + oneLine(status.LastError))
	default:
		if status.CaughtUp {
			s.say("Caught up; following the sources until Ctrl-C")
		} else {
			s.said = ""
		}
		s.draw(fmt.Sprintf("%s, %.0f/s", progressLine(v1alpha1.Counters(status.Counters)), status.ChunksPerSecond))
	}
}

// showRemote is for a job in a cluster. Its status changes seldom enough to print each count.
func (s *screen) showRemote(job *v1alpha1.IngestionJob) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.say(headline(job))
	line := progressLine(job.Status.Counters)
	if job.Status.Phase != v1alpha1.PhaseRunning || control.Pending(job) {
		return
	}
	if s.draw(line); s.terminal == nil && line != s.counted {
		fmt.Fprintln(s.out, line)
	}
	s.counted = line
}

func progressLine(c v1alpha1.Counters) string {
	settled := c.DocsIndexed + c.DocsUnchanged + c.DocsIgnored + c.DocsError
	return fmt.Sprintf("%s %d/%d documents, %d chunks embedded", bar(settled, c.DocsSeen), settled, c.DocsSeen, c.ChunksProcessed)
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
