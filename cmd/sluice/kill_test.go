package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// project is a folder in which a test runs the command as a process of its own.
type project struct {
	*testing.T
	dir string
}

func newProject(t *testing.T) project { return project{t, t.TempDir()} }

func (p project) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p project) write(name, content string) {
	path := filepath.Join(p.dir, name)
	p.must(os.MkdirAll(filepath.Dir(path), 0o755))
	p.must(os.WriteFile(path, []byte(content), 0o644))
}

// job writes job.yaml, with the given fields of its spec in YAML's flow style.
func (p project) job(spec string, others ...string) {
	job := "apiVersion: ingest.sluice.dev/v1alpha1\nkind: IngestionJob\nmetadata: {name: job}\nspec: {knowledgeBase: kb, " + spec + "}"
	p.write("job.yaml", strings.Join(append(others, job), "\n---\n"))
}

// corpus writes documents of several paragraphs into docs, no two of them alike.
func (p project) corpus(documents int) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range documents {
		var text strings.Builder
		for range 1 + random.IntN(8) {
			for range 12 {
				fmt.Fprintf(&text, "w%d ", random.IntN(1e6))
			}
			text.WriteString("\n\n")
		}
		p.write(fmt.Sprintf("docs/%04d.txt", i), text.String())
	}
}

func (p project) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(p.Context(), "sluice", args...)
	cmd.Dir = p.dir
	return cmd
}

// sluice runs the command, which must succeed.
func (p project) sluice(args ...string) string {
	p.Helper()
	cmd := p.command(args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		p.Fatalf("sluice %s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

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
