package chunk_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sluice-operator/sluice/runtime/chunk"
	"github.com/sluice-operator/sluice/runtime/extract"
)

func Example() {
	page := []byte("# Locks\n\nBoats wait below the gate.\n\n## Fees\n\nCanoes pass free. Barges pay by length.\n")

	format, err := extract.Detect("locks.md", page)
	if err != nil {
		log.Fatal(err)
	}
	content, err := format.Extract(context.Background(), page)
	if err != nil {
		log.Fatal(err)
	}
	splitter, err := chunk.New(40, 0, chunk.Characters())
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range splitter.Split(content) {
		fmt.Printf("%v %q\n", c.Metadata["headings"], c.Text)
	}
	// Output:
	// [Locks] "# Locks\n\nBoats wait below the gate."
	// [Locks Fees] "## Fees\n\nCanoes pass free."
	// [Locks Fees] "Barges pay by length."
}
