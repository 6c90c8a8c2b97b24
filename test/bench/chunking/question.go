package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// dataFolder is where brandonstarxel/chunking_evaluation keeps its data.
const dataFolder = "chunking_evaluation/evaluation_framework/general_evaluation_data"

// span is the characters [start, end) of a corpus.
type span struct {
	corpus     string
	start, end int
}

type question struct {
	text   string
	answer []span
}

// readQuestions takes a copy of the repository, or just its data folder.
func readQuestions(dir string) ([]document, []question, error) {
	if _, err := os.Stat(filepath.Join(dir, dataFolder)); err == nil {
		dir = filepath.Join(dir, dataFolder)
	}
	path := filepath.Join(dir, "questions_df.csv")
	table, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, fmt.Errorf("%w; set -data to a copy of brandonstarxel/chunking_evaluation", err)
	}
	corpora, err := readDocuments(filepath.Join(dir, "corpora"))
	if err != nil {
		return nil, nil, err
	}
	questions, err := parseQuestions(table, corpora)
	if err != nil {
		return nil, nil, fmt.Errorf("reading %s: %w", path, err)
	}
	return corpora, questions, nil
}

// parseQuestions checks each excerpt against its corpus. Offsets that had
// slipped, as by a change of line ends, would lower every score in silence.
func parseQuestions(table []byte, corpora []document) ([]question, error) {
	rows, err := csv.NewReader(bytes.NewReader(table)).ReadAll()
	if err != nil {
		return nil, err
	}
	if columns := []string{"question", "references", "corpus_id"}; len(rows) < 2 || !slices.Equal(rows[0], columns) {
		return nil, fmt.Errorf("want questions under the columns %q", columns)
	}
	characters := map[string][]rune{}
	for _, c := range corpora {
		characters[c.name] = []rune(c.text)
	}
	var questions []question
	for i, row := range rows[1:] {
		var excerpts []struct {
			Content string `json:"content"`
			Start   int    `json:"start_index"`
			End     int    `json:"end_index"`
		}
		if err := json.Unmarshal([]byte(row[1]), &excerpts); err != nil {
			return nil, fmt.Errorf("question %d: %w", i+1, err)
		}
		if len(excerpts) == 0 {
			return nil, fmt.Errorf("question %d has no excerpts", i+1)
		}
		q, corpus := question{text: row[0]}, row[2]+".md"
		for _, e := range excerpts {
			text := characters[corpus]
			if e.Start < 0 || e.Start >= e.End || e.End > len(text) || string(text[e.Start:e.End]) != e.Content {
				return nil, fmt.Errorf("question %d: %s does not have %.40q at character %d", i+1, corpus, e.Content, e.Start)
			}
			q.answer = append(q.answer, span{corpus, e.Start, e.End})
		}
		questions = append(questions, q)
	}
	return questions, nil
}
