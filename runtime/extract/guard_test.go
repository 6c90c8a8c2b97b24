package extract

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAPanicBecomesAnError(t *testing.T) {
	format := Format{read: func(context.Context, file) (Content, error) { panic("out of range") }}
	if _, err := format.Extract(t.Context(), []byte("a")); err == nil || !strings.Contains(err.Error(), "crashed (out of range)") {
		t.Errorf("got error %v, want the panic", err)
	}
}

func TestAParserThatHangsIsLeftBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := make(chan struct{})
		defer close(stuck)
		format := Format{read: func(context.Context, file) (Content, error) { <-stuck; return Content{}, nil }}

		for size, limit := range map[int]string{1: "32s", 10 << 20: "52s"} {
			_, err := format.Extract(t.Context(), make([]byte, size))
			// The caller must not take it for the end of its own context.
			if err == nil || !strings.Contains(err.Error(), "took over "+limit) || errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%d bytes: got error %v, want one that names %s", size, err, limit)
			}
		}

		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		start := time.Now()
		if _, err := format.Extract(ctx, []byte("a")); !errors.Is(err, context.Canceled) || time.Since(start) > time.Second+grace {
			t.Errorf("got error %v after %v, want context.Canceled at once", err, time.Since(start))
		}
	})
}

func TestParsersStopWhenCanceled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for label, line := range map[string]string{".md": "- item\n", ".html": "<p>a", ".csv": "a,b\n", ".json": "{\"a\":1}\n"} {
		format, _ := labeled(label)
		if _, err := format.read(ctx, file{data: []byte(strings.Repeat(line, 20_000))}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got error %v, want context.Canceled", label, err)
		}
	}
}

func TestTextStopsAtTheLimit(t *testing.T) {
	w := newWriter(t.Context())
	w.length = maxExpansion - 8
	w.paragraph("over the limit")
	if _, err := w.finish(); !errors.Is(err, errExpands) {
		t.Errorf("got error %v, want %v", err, errExpands)
	}
}
