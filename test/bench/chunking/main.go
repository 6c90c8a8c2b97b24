// Chunking measures Sluice's chunker beside LangChain's
// RecursiveCharacterTextSplitter: what an edit costs, and how well the chunks
// are found. It fails if a target is missed. docs/chunking.md gives the method.
//
//	hack/packages.sh linux-doc-6.1
//	go run ./test/bench/chunking -python "$(hack/venv.sh test/bench/chunking/requirements.txt)/python" -data DIR
//
// DIR is a copy of brandonstarxel/chunking_evaluation, by Brandon Smith and
// Anton Troynikov. Without it, recall is not measured.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/embed/local"
)

// size is the default of spec.chunking.size.
const size = 256

type options struct {
	python, documents, data string
	seeds, overlap          int
	speed                   bool
}

func main() {
	var o options
	flag.StringVar(&o.python, "python", "python3", "a Python that has requirements.txt")
	flag.StringVar(&o.documents, "documents", "/usr/share/doc/linux-doc-6.1/html/_sources", "the folder of documents to edit and to time")
	flag.StringVar(&o.data, "data", "", "a copy of brandonstarxel/chunking_evaluation; without it, recall is not measured")
	flag.IntVar(&o.seeds, "seeds", 20, "how many sets of edits to draw, at least 2")
	flag.IntVar(&o.overlap, "overlap", 0, "the overlap of both splitters, in tokens; not with -data")
	flag.BoolVar(&o.speed, "speed", true, "time the chunker in each unit")
	flag.Parse()
	if flag.NArg() > 0 || o.seeds < 2 || o.overlap != 0 && o.data != "" {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(context.Background(), o); err != nil {
		fmt.Fprintln(os.Stderr, "chunking:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) (err error) {
	documents, err := readDocuments(o.documents)
	if err != nil {
		return fmt.Errorf("%w; install linux-doc-6.1, or set -documents", err)
	}
	var corpora []document
	var questions []question
	if o.data != "" {
		if corpora, questions, err = readQuestions(o.data); err != nil {
			return err
		}
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return err
	}
	model, err := local.Open(ctx, local.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, model.Close()) }()
	unit := chunk.Unit{Name: model.Model().Revision, Count: model.CountTokens, Overhead: model.SpecialTokens()}
	splitter, err := chunk.New(size, o.overlap, unit)
	if err != nil {
		return err
	}
	peer, err := startLangChain(ctx, o.python, size-unit.Overhead, o.overlap, unit.Count)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, peer.close()) }()

	fmt.Printf("%s, %s\n", model.Model().Name, splitter.Recipe())
	c := comparison{
		ours: splitWith(splitter), theirs: peer.split, unit: unit,
		vectors: vectorCache{model, filepath.Join(cache, "sluice", "bench", "vectors")},
	}
	if o.speed {
		if err := printSpeed(ctx, documents, unit); err != nil {
			return err
		}
	}
	cheap, err := c.edits(ctx, documents, o.seeds)
	if err != nil {
		return err
	}
	found := true
	if o.data == "" {
		fmt.Println("\nRecall was not measured: set -data to a copy of brandonstarxel/chunking_evaluation")
	} else if found, err = c.retrieval(ctx, corpora, questions); err != nil {
		return err
	}
	if !cheap || !found {
		return errors.New("a target was missed")
	}
	return nil
}
