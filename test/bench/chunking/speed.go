package main

import (
	"context"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/sluice-operator/sluice/runtime/chunk"
)

// printSpeed times one goroutine as it detects, extracts, splits and hashes documents from memory.
func printSpeed(ctx context.Context, documents []document, modelTokens chunk.Unit) error {
	const passes = 3
	bytes := 0
	for _, d := range documents {
		bytes += len(d.text)
	}
	fmt.Printf("\nCPU seconds to chunk %d documents of %.1f MB, in %d passes\n", len(documents), float64(bytes)/1e6, passes)
	fmt.Printf("%-30s %8s %8s %8s\n", "", "fastest", "slowest", "chunks")
	for _, c := range []struct {
		name          string
		size, overlap int
		unit          chunk.Unit
	}{
		{"1,000 characters", 1000, 0, chunk.Characters()},
		{"1,000 characters, overlap 200", 1000, 200, chunk.Characters()},
		{"256 of the model's tokens", 256, 0, modelTokens},
		{"256 cl100k_base tokens", 256, 0, chunk.CL100K()},
	} {
		splitter, err := chunk.New(c.size, c.overlap, c.unit)
		if err != nil {
			return err
		}
		var seconds sample
		total := 0
		for range passes {
			start := cpuTime()
			for _, d := range documents {
				chunks, err := d.chunks(ctx, splitter)
				if err != nil {
					return err
				}
				total += len(chunks)
			}
			seconds = append(seconds, (cpuTime() - start).Seconds())
		}
		fmt.Printf("%-30s %8.2f %8.2f %8d\n", c.name, slices.Min(seconds), slices.Max(seconds), total/passes)
	}
	return nil
}

// cpuTime is that of the whole process. Unlike the clock, it leaves out a busy machine's other work.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for other arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
