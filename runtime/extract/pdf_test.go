package extract_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluice-operator/sluice/runtime/extract"
)

func TestPDFIsReadInReadingOrder(t *testing.T) {
	const columns = "A boat that comes from the lower\nreach waits until the keeper has emptied the chamber and swung the two\n" +
		"gates back into their walls.\n\nThe water then comes in through\nthe paddles of the upper gates and\n" +
		"lifts the boat by about one metre\nin every four or five minutes.\n\n"
	content := wantText(t, "a.PDF", sample(t, "layouts.pdf"), "How a lock lifts a boat from one reach to the next\n\n"+columns+columns+
		"The first office has a flood-gate. Each flood-gate is Anglo-Dutch.\n\nLock Rise\nMill 2.4\nWeir 1.1\n")
	// The third page is blank.
	if first, last := pageOf(content, "How a lock"), pageOf(content, "The first office"); first != 1 || last != 4 {
		t.Errorf("the text runs from page %d to %d, want 1 to 4", first, last)
	}
}

func TestPDFBookmarksGiveHeadings(t *testing.T) {
	content := wantText(t, "guide", sample(t, "guide-libreoffice.pdf"), "# Locks\n\nThe chamber fills slowly at the café.\n\n"+
		"Close the gates\nOpen the paddles\n\n## Sizes\n\nLock Rise Width\nMill 2.4 5\nClosed 7\n")
	wantOutline(t, content, "#Locks", "##Sizes")
}

func TestAPDFStopsWhenItsContextEnds(t *testing.T) {
	// Once PDFium has started, the deadline falls inside the reading.
	wantText(t, "a.pdf", plainPDF(1), strings.Repeat(sentence+"\n", 50))
	long := []byte(plainPDF(5000))
	format, err := extract.Detect("a.pdf", long)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := format.Extract(ctx, long); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got error %v, want context.DeadlineExceeded", err)
	}
}

func TestABadPDFFailsAloneWithItsReason(t *testing.T) {
	good := sample(t, "layouts.pdf")
	var readers sync.WaitGroup
	for _, c := range []struct{ data, reason string }{
		{sample(t, "locked.pdf"), "locked with a password"},
		{sample(t, "scan.pdf"), "no text"},
		{good[:len(good)*9/10], "cut short"},
		{good + "\n99 0 obj\n<<", "cut short"},
		{"%PDF-1.4\nnothing\n%%EOF", "damaged"},
		{"plain words", "is not one"},
	} {
		readers.Go(func() {
			if _, err := read(t, "a.pdf", c.data); err == nil || !strings.Contains(err.Error(), c.reason) {
				t.Errorf("got error %v, want %q", err, c.reason)
			}
			if content, err := read(t, "a.pdf", good); err != nil || len(content.Pages) != 4 {
				t.Errorf("after %q a good file gives %d pages and error %v", c.reason, len(content.Pages), err)
			}
		})
	}
	readers.Wait()
}
