package main

import (
	"bufio"
	"strings"
	"testing"
)

// killAfter runs the job, and kills it once it has committed some chunks.
func (p project) killAfter(chunks int) {
	p.Helper()
	cmd := p.command("run", "-f", "job.yaml", "--log-level", "debug")
	log, err := cmd.StderrPipe()
	p.must(err)
	p.must(cmd.Start())
	for lines := bufio.NewScanner(log); chunks > 0 && lines.Scan(); {
		if strings.Contains(lines.Text(), `"skipped":false`) {
			chunks--
		}
	}
	p.must(cmd.Process.Kill())
	if err := cmd.Wait(); err == nil || cmd.ProcessState.Exited() {
		p.Fatalf("the run ended before it could be killed: %v", err)
	}
}

func TestAKilledRunEndsWithTheSameIndex(t *testing.T) {
	p := newProject(t)
	p.corpus(1500)
	p.job("embedding: {hashed: {dimensions: 32}}, chunking: {size: 120, unit: characters}, sources: [{name: docs, files: {path: docs}}]")
	p.sluice("run", "-f", "job.yaml", "--state-dir", "alone")

	for range 3 {
		p.killAfter(300)
	}
	if summary := p.sluice("run", "-f", "job.yaml"); !strings.Contains(summary, "1500 seen: 1500 indexed") {
		t.Errorf("the run did not continue its count:\n%s", summary)
	}
	if p.sluice("export", "--vectors") != p.sluice("export", "--vectors", "--state-dir", "alone") {
		t.Error("the index differs from that of a run that was left alone")
	}
}
