package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
)

//go:embed recursive.py
var script string

// langChain is a running recursive.py, which describes the messages.
type langChain struct {
	process *exec.Cmd
	input   io.WriteCloser
	output  *json.Decoder
	count   func(string) int
}

func startLangChain(ctx context.Context, python string, size, overlap int, count func(string) int) (*langChain, error) {
	process := exec.CommandContext(ctx, python, "-c", script, strconv.Itoa(size), strconv.Itoa(overlap))
	process.Stderr = os.Stderr
	input, err := process.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, err := process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := process.Start(); err != nil {
		return nil, explainPython(err)
	}
	return &langChain{process: process, input: input, output: json.NewDecoder(output), count: count}, nil
}

func (l *langChain) split(_ context.Context, d document) ([]string, error) {
	for next := any(d.text); ; {
		if err := json.NewEncoder(l.input).Encode(next); err != nil {
			return nil, explainPython(err)
		}
		var message struct {
			Count  *string
			Chunks []string
		}
		if err := l.output.Decode(&message); err != nil {
			return nil, explainPython(err)
		}
		if message.Count == nil {
			return message.Chunks, nil
		}
		next = l.count(*message.Count)
	}
}

func (l *langChain) close() error {
	return errors.Join(l.input.Close(), l.process.Wait())
}

func explainPython(err error) error {
	return fmt.Errorf("running LangChain's splitter: %w; set -python to a Python that has requirements.txt", err)
}
