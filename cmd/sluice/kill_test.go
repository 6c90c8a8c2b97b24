package main

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-operator/sluice/runtime/embed/openai/openaitest"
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

// folder is the rest of a spec that cuts the corpus into one chunk for each paragraph.
const folder = "chunking: {size: 120, unit: characters}, sources: [{name: docs, files: {path: docs}}]"

func TestADozenKillsLeaveTheSameIndexAndLittleIsPaidTwice(t *testing.T) {
	p := newProject(t)
	p.corpus(2000)
	embedder := &openaitest.Server{Dimensions: 32}
	p.job("embedding: {openai: {model: m, batchSize: 32, url: '" + p.host(embedder) + "'}}, " + folder)
	p.sluice("run", "-f", "job.yaml", "--state-dir", "alone")
	texts := len(embedder.Texts())

	for range 12 {
		p.killAfter(200)
	}
	p.mentions(p.sluice("run", "-f", "job.yaml"), "2000 seen: 2000 indexed")
	if p.sluice("export", "--vectors") != p.sluice("export", "--vectors", "--state-dir", "alone") {
		t.Error("the index differs from that of a run that was left alone")
	}
	twice := len(embedder.Texts()) - 2*texts
	if t.Logf("%d of %d texts were embedded twice", twice, texts); twice*10 >= texts*3 {
		t.Error("that is 30% or more")
	}
}

func TestAFullDiskOrASecondRunDamagesNothing(t *testing.T) {
	p := newProject(t)
	p.corpus(1000)
	p.job("embedding: {hashed: {}}, " + folder)
	p.sluice("run", "-f", "job.yaml", "--state-dir", "alone")

	// A limit on a file's size fails a write halfway as a full disk does, and needs no root.
	full := exec.Command("sh", "-c", "ulimit -f 10000 && exec sluice run -f job.yaml")
	full.Dir = p.dir
	out, _ := full.CombinedOutput()
	p.mentions(string(out), "Failed", "writing the index .sluice/kb.db")
	p.sluice("export")

	first, second := p.command("run", "-f", "job.yaml"), p.command("run", "-f", "job.yaml")
	p.must(errors.Join(first.Start(), second.Start()))
	p.must(errors.Join(first.Wait(), second.Wait()))
	if p.sluice("export", "--vectors") != p.sluice("export", "--vectors", "--state-dir", "alone") {
		t.Error("the index differs from that of a run that was left alone")
	}
}

func TestOddFilesAndEditsThatHideAreIndexedRightly(t *testing.T) {
	p := newProject(t)
	p.job("embedding: {hashed: {}}, " + folder)
	want := map[string]string{
		"solid.txt": strings.Repeat("x", 100_000), "emoji.txt": strings.Repeat("👩‍👩‍👧", 100), "chinese.txt": strings.Repeat("水闸控制河水的流量。", 100),
		"nul.txt": "a text with a stray\x00 NUL in it", "edited.txt": "before",
	}
	for name, text := range want {
		p.write("docs/"+name, text)
	}
	p.write("docs/empty.txt", "")
	p.write("docs/caf\xe9.txt", "latin")
	docs := filepath.Join(p.dir, "docs")
	p.must(errors.Join(os.Symlink("b", docs+"/a"), os.Symlink("a", docs+"/b"), os.Symlink(".", docs+"/self")))
	info, err := os.Stat(docs + "/edited.txt")
	p.must(err)
	p.mentions(p.sluice("run", "-f", "job.yaml"), "7 seen: 7 indexed")

	p.write("docs/edited.txt", "AFTER!")
	p.must(os.Chtimes(docs+"/edited.txt", info.ModTime(), info.ModTime()))
	p.mentions(p.sluice("run", "-f", "job.yaml"), "1 indexed, 6 unchanged")
	want["edited.txt"], want["nul.txt"], want[`caf\xe9.txt`] = "AFTER!", "a text with a stray NUL in it", "latin"
	if diff := cmp.Diff(want, p.texts()); diff != "" {
		t.Error(diff)
	}
}
