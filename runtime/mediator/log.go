package mediator

import (
	"context"
	"log/slog"
	"math"
)

// logEvents writes one line for each event; those of single documents and chunks at debug level.
func logEvents(log *slog.Logger, events *Events) {
	events.DocumentListed.Subscribe(func(ctx context.Context, e DocumentListed) {
		log.LogAttrs(ctx, slog.LevelDebug, "document listed",
			slog.String("source", e.Source), slog.String("document", e.ID), slog.String("outcome", string(e.Outcome)))
	})
	events.EventsDropped.Subscribe(func(ctx context.Context, e EventsDropped) {
		log.WarnContext(ctx, "events dropped", "source", e.Source, "events", e.Count)
	})
	events.BatchRead.Subscribe(func(ctx context.Context, e BatchRead) {
		size := 0
		for _, doc := range e.Documents {
			size += len(doc.Content.Text)
		}
		log.InfoContext(ctx, "batch read", "batch", e.Number, "documents", len(e.Documents), "bytes", size)
	})
	events.ChunksReady.Subscribe(func(ctx context.Context, e ChunksReady) {
		chunks := 0
		for _, doc := range e.Documents {
			chunks += len(doc.Chunks)
		}
		log.InfoContext(ctx, "chunks ready", "batch", e.Number, "chunks", chunks)
	})
	events.Embedded.Subscribe(func(ctx context.Context, e Embedded) {
		log.LogAttrs(ctx, slog.LevelDebug, "texts embedded", slog.Int("texts", e.Texts), slog.Duration("took", e.Took))
	})
	events.ChunkProcessed.Subscribe(func(ctx context.Context, e ChunkProcessed) {
		if log.Enabled(ctx, slog.LevelDebug) {
			log.DebugContext(ctx, "chunk processed", "contentHash", e.Hash.String(), "skipped", e.Skipped, "error", e.Err)
		}
	})
	events.DocumentSettled.Subscribe(func(ctx context.Context, e DocumentSettled) {
		level := slog.LevelDebug
		if e.Outcome == Failed {
			level = slog.LevelWarn
		}
		log.LogAttrs(ctx, level, "document "+string(e.Outcome),
			slog.String("source", e.Source), slog.String("document", e.ID), slog.String("reason", e.Reason))
	})
	events.Heartbeat.Subscribe(func(ctx context.Context, e Heartbeat) {
		log.InfoContext(ctx, "heartbeat", append(statusAttrs(e.Status), "lastProgress", e.Status.LastProgress)...)
	})
	events.StateChanged.Subscribe(func(ctx context.Context, e StateChanged) {
		log.InfoContext(ctx, "state changed", append(statusAttrs(e.Status), "waiting", e.Status.Waiting, "error", e.Status.LastError)...)
	})
}

func statusAttrs(s Status) []any {
	return []any{
		"phase", s.Phase,
		"docsSeen", s.Counters.DocsSeen, "docsIndexed", s.Counters.DocsIndexed, "docsError", s.Counters.DocsError,
		"chunksProcessed", s.Counters.ChunksProcessed, "chunksSkipped", s.Counters.ChunksSkipped,
		"docsPerSecond", math.Round(s.DocsPerSecond), "chunksPerSecond", math.Round(s.ChunksPerSecond),
	}
}
