package main

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/usage"
)

func (s server) peakMiB() float64 { return usage.PeakMiB(s, s.cmd.Process) }

// BenchmarkBurst pushes 100,000 events into a capacity of 5,000 as fast as they are taken, and an
// urgent one after each fifth of them. It compares the memory at the end with that after the first
// fifth, and gives the longest time from sending an urgent event to finding it.
func BenchmarkBurst(b *testing.B) {
	const events, parts = 100_000, 5
	for _, request := range []int{1000, 10_000} {
		b.Run(fmt.Sprint("request=", request), func(b *testing.B) {
			for b.Loop() {
				p := newProject(b)
				p.pushJob("mode: latestByKey, capacity: 5000, lanes: [{name: urgent, priority: 2}]")
				s := p.serve()
				var early float64
				var urgent sync.WaitGroup
				waits := make([]time.Duration, parts)
				began := time.Now()
				for sent := 0; sent < events; sent += request {
					if part := sent / (events / parts); sent%(events/parts) == events/parts/2 {
						urgent.Go(func() {
							began, text := time.Now(), fmt.Sprint("alarm", part, " in the engine room")
							s.Push(caller.Event(text, text, "urgent"))
							s.AwaitText(text)
							waits[part] = time.Since(began)
						})
					}
					lines := make([]string, request)
					for i := range lines {
						lines[i] = caller.Event(fmt.Sprint(sent+i), fmt.Sprint("report ", sent+i, strings.Repeat(" of the day", 20)), "")
					}
					s.Push(lines...)
					if sent+request == events/parts {
						early = s.peakMiB()
					}
				}
				b.ReportMetric(events/time.Since(began).Seconds(), "events/s")
				urgent.Wait()
				b.ReportMetric(slices.Max(waits).Seconds(), "urgent-s")
				b.ReportMetric(s.peakMiB(), "peak-MiB")
				b.ReportMetric(s.peakMiB()/early, "memory-ratio")
				s.kill()
			}
		})
	}
}

// BenchmarkSavedFile gives the time from saving a file in a watched folder of 3,000 to finding it.
func BenchmarkSavedFile(b *testing.B) {
	p := newProject(b)
	p.corpus(3000)
	p.job("mode: continuous, embedding: {hashed: {}}, sources: [{name: docs, files: {path: docs}}]")
	s := p.serve()
	s.Await("the job to catch up", func() bool { return s.Status().Ready })
	for i := 0; b.Loop(); i++ {
		text := fmt.Sprint("draft", i, " of the letter")
		p.write("docs/letter.md", text)
		s.AwaitText(text)
	}
}
