// Package buffer stands between a producer that cannot be slowed and a
// consumer that works at its own pace.
//
// [Buffer.Ingest] takes an item at once and holds at most a fixed number of
// them: it folds items that share a key, and when it is still full it applies
// an [Overflow] policy. Whatever that costs is counted, and reported to a
// hook. [Buffer.Drain] hands items over within a [Budget], by the priority of
// their [Lane]. A [Scheduler] spreads one budget over several buffers.
//
// The work for one item depends on the number of lanes, never on the capacity,
// though under [DropBuffer] one call pays for every item that it drops. A
// buffer in steady use does not allocate.
//
// Nothing here is safe for concurrent use. A caller that guards a buffer with
// a mutex may release it inside a drain's handler, where the buffer is whole.
package buffer
