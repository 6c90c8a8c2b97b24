package coalesce_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/sluice-operator/sluice/runtime/coalesce"
)

func Example() {
	show := func(_ context.Context, m coalesce.Message[string, int, string]) error {
		if m.Control != nil {
			fmt.Println(m.Session, *m.Control)
		} else {
			fmt.Println(m.Session, m.Deltas)
		}
		return nil
	}
	progress := coalesce.New(time.Minute, show)
	done := make(chan error)
	go func() { done <- progress.Run(context.Background()) }()

	for page := 1; page <= 4; page++ {
		progress.Delta("handbook", page)
	}
	progress.Control("handbook", "finished")

	progress.Close()
	if err := <-done; err != nil {
		log.Fatal(err)
	}
	// Output:
	// handbook [1]
	// handbook [2 3 4]
	// handbook finished
}

// A consumer that has fallen behind finds one sum waiting, however many
// deltas went into it.
func ExampleMerge() {
	show := func(_ context.Context, m coalesce.Message[string, int, string]) error {
		fmt.Println(m.Session, m.Deltas)
		return nil
	}
	chunks := coalesce.New(time.Second, show, coalesce.Merge(func(older, newer int) int { return older + newer }))
	for range 1000 {
		chunks.Delta("handbook", 3)
	}
	chunks.Close()

	if err := chunks.Run(context.Background()); err != nil {
		log.Fatal(err)
	}
	// Output: handbook [3000]
}
