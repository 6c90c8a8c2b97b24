package buffer_test

import (
	"fmt"
	"log"

	"github.com/sluice-operator/sluice/runtime/buffer"
)

func Example() {
	type edit struct {
		path, lane string
		revision   int
	}
	edits, err := buffer.New(buffer.Config[string, edit]{
		Mode:     buffer.LatestByKey,
		Capacity: 2,
		Lanes:    []buffer.Lane{{Name: "urgent", Priority: 2}},
		Key:      func(e edit) (string, bool) { return e.path, e.path != "" },
		Lane:     func(e edit) string { return e.lane },
		OnDrop:   func(d buffer.Drop[string, edit]) { fmt.Println("dropped", d.Key, d.Reason) },
	})
	if err != nil {
		log.Fatal(err)
	}

	edits.Ingest(edit{path: "faq.md", revision: 1})
	edits.Ingest(edit{path: "blog.md", revision: 1})
	edits.Ingest(edit{path: "faq.md", revision: 2})
	edits.Ingest(edit{path: "outage.md", revision: 1, lane: "urgent"})

	stats := edits.Drain(buffer.Budget{MaxItems: 100}, func(e edit) bool {
		fmt.Println("index", e.path, e.revision)
		return true
	})
	fmt.Println(stats.Processed, "processed,", stats.Replaced, "replaced,", stats.Dropped, "dropped")
	// Output:
	// dropped blog.md evictLRU
	// index outage.md 1
	// index faq.md 2
	// 2 processed, 1 replaced, 1 dropped
}

func ExampleScheduler() {
	scheduler := buffer.NewScheduler[string]("site", nil)
	for priority, name := range []string{"backfill", "live"} {
		queue, err := buffer.New(buffer.Config[string, string]{Name: name, Mode: buffer.Queue, Capacity: 10})
		if err != nil {
			log.Fatal(err)
		}
		if err := scheduler.Add(queue, priority); err != nil {
			log.Fatal(err)
		}
		queue.Ingest(name + " 1")
		queue.Ingest(name + " 2")
	}

	stats := scheduler.DrainTick(buffer.Budget{MaxItems: 3}, func(item string) bool {
		fmt.Println(item)
		return true
	})
	fmt.Println(stats.Pending, "left for the next tick")
	// Output:
	// live 1
	// live 2
	// backfill 1
	// 1 left for the next tick
}
