package index

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strconv"

	strictjson "sigs.k8s.io/json"

	"github.com/sluice-operator/sluice/runtime/source"
)

// journalPage is how many events a listing reads at once. It holds no snapshot between pages, since
// it may wait a long time for room in a buffer.
const journalPage = 1000

// Event is a pushed document, or the news that one is deleted.
type Event struct {
	source.Item
	Text string
}

// Journal is the source of the documents that were pushed to it. It keeps the latest event of each,
// since nothing else could cut that text again or retry it.
type Journal struct {
	writer *Writer
	source string
}

// Journal returns the journal of one of the job's sources.
func (w *Writer) Journal(source string) Journal { return Journal{w, source} }

// Append stores all of the events durably, or none, and gives each its Event number. An event that
// a later one of the same call supersedes is not stored, and gets none.
//
// With a limit above 0, it returns a *FullError rather than leave any worker with more pending.
func (j Journal) Append(ctx context.Context, events []Event, limit int) error {
	w := j.writer
	latest, revived := make(map[string]int, len(events)), map[string]bool{}
	for i, e := range events {
		latest[e.ID], revived[e.ID] = i, revived[e.ID] || e.Deleted
	}
	superseded := bulk{sql: `WITH v (job, source, document) AS ($rows) DELETE FROM @journal WHERE event IN (SELECT (SELECT event
		FROM @journal j WHERE j.job_id = v.job AND j.source = v.source AND j.document = v.document) FROM v)`}
	var rows [][]any
	shares := map[int64]int{}
	for i, e := range events {
		if latest[e.ID] != i {
			continue
		}
		metadata, err := encodeMetadata(e.Metadata)
		if err != nil {
			return err
		}
		shard := shard(j.source, e.ID)
		shares[shard%int64(w.claim.Workers)]++
		superseded.add(w.job, j.source, e.ID)
		rows = append(rows, []any{e.ID, revived[e.ID], w.job, j.source, shard, e.Deleted, e.Lane, int64(len(e.Text)), metadata, append([]byte{}, e.Text...)})
	}
	return w.writeDurably(ctx, func(t *session) error {
		// Under the lock, events become visible in the order of their numbers, which Since rests on.
		if err := w.lockJob(ctx, t); err != nil {
			return err
		}
		if !w.Alone() { // One that is alone has seen every deletion.
			deletions := bulk{`WITH v (job, source, document) AS ($rows) SELECT document FROM v WHERE (SELECT state = 'pending' AND (deleted OR revived)
				FROM @journal j WHERE j.job_id = v.job AND j.source = v.source AND j.document = v.document)`, superseded.rows}
			if err := markRevived(ctx, t, deletions, rows); err != nil {
				return err
			}
		}
		if err := runAll(ctx, t, superseded); err != nil {
			return err
		}
		if err := j.checkRoom(ctx, t, shares, limit); err != nil {
			return err
		}
		numbers, err := w.dialect.insert(ctx, t, `INSERT INTO @journal (document, revived, job_id, source, shard, deleted, lane, size, metadata, body) $rows`,
			"document", "event", rows)
		for id, i := range latest {
			events[i].Event = numbers[id]
		}
		return err
	})
}

// markRevived sets the second value of the rows whose first is among those that a statement gives.
func markRevived(ctx context.Context, t *session, deletions bulk, rows [][]any) error {
	deleted := map[any]bool{}
	var id string
	err := deletions.each(ctx, t, []any{&id}, func() error {
		deleted[id] = true
		return nil
	})
	for _, row := range rows {
		row[1] = row[1].(bool) || deleted[row[0]]
	}
	return err
}

// FullError says that a worker has no room for its share of some events.
type FullError struct {
	// Needed is that share, and Free the room.
	Needed, Free int
}

func (e *FullError) Error() string {
	return fmt.Sprintf("the request needs %d places of a worker that has %d free", e.Needed, e.Free)
}

// checkRoom returns the error of the largest share that does not fit.
func (j Journal) checkRoom(ctx context.Context, t *session, shares map[int64]int, limit int) error {
	if limit == 0 {
		return nil
	}
	pending := map[int64]int{}
	var worker int64
	var n int
	if err := ask(`SELECT shard % $3, count(*) FROM @journal WHERE job_id = $1 AND source = $2 AND state = 'pending' GROUP BY 1`,
		j.writer.job, j.source, j.writer.claim.Workers).each(ctx, t, []any{&worker, &n}, func() error {
		pending[worker] = n
		return nil
	}); err != nil {
		return err
	}
	var full FullError
	for worker, needed := range shares {
		if free := max(limit-pending[worker], 0); needed > max(free, full.Needed) {
			full = FullError{needed, free}
		}
	}
	if full.Needed > 0 {
		return &full
	}
	return nil
}

// Drop is an event that a buffer let go.
type Drop struct {
	Event  int64
	Reason string
}

// Drop records events as dropped, unless they have been applied or superseded, and returns how many
// it recorded. This run lists them no more; the next one does.
func (j Journal) Drop(ctx context.Context, drops []Drop) (recorded int64, err error) {
	w := j.writer
	dropped := bulk{sql: `WITH v (event, reason, run) AS ($rows) UPDATE @journal AS j
		SET state = 'dropped', reason = v.reason, dropped_in = v.run FROM v WHERE j.event = v.event AND j.state <> 'settled'`}
	for _, drop := range drops {
		dropped.add(drop.Event, drop.Reason, w.runNumber)
	}
	err = w.write(ctx, func(t *session) (err error) {
		if err = w.lockJob(ctx, t); err == nil {
			recorded, err = dropped.run(ctx, t)
		}
		return err
	})
	return recorded, err
}

// Dropped returns how many of this worker's documents this run has dropped the latest event of.
func (j Journal) Dropped(ctx context.Context) (n int64, err error) {
	w := j.writer
	return j.number(ctx, ask(`SELECT count(*) FROM @journal WHERE job_id = $1 AND source = $2 AND dropped_in = $3 AND shard % $4 = $5`,
		w.job, j.source, w.runNumber, w.claim.Workers, w.claim.Worker))
}

// Last returns a number that no event so far is above, and every later one will be.
func (j Journal) Last(ctx context.Context) (event int64, err error) {
	return j.number(ctx, ask(`SELECT coalesce(max(event), 0) FROM @journal WHERE job_id = $1 AND source = $2`, j.writer.job, j.source))
}

func (j Journal) number(ctx context.Context, q query) (n int64, err error) {
	err = j.writer.attempt(ctx, "reading", func() error {
		_, err := q.one(ctx, j.writer.reads, &n)
		return err
	})
	return n, err
}

// Strangers returns the ids of the source's documents that were never pushed to it.
func (j Journal) Strangers(ctx context.Context) (map[string]bool, error) {
	w, ids := j.writer, map[string]bool{}
	return ids, w.attempt(ctx, "reading", func() error {
		var id string
		return ask(`SELECT document FROM @documents d WHERE job_id = $1 AND source = $2 AND NOT EXISTS (
			SELECT 1 FROM @journal j WHERE j.job_id = $1 AND j.source = $2 AND j.document = d.document)`, w.job, j.source).
			each(ctx, w.reads, []any{&id}, func() error {
				ids[id] = true
				return nil
			})
	})
}

// List implements source.Source, for this worker's share.
func (j Journal) List(ctx context.Context, visit func(source.Item) error) error {
	_, err := j.Since(ctx, 0, func(page []source.Item) error {
		for _, item := range page {
			if err := visit(item); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

// Since visits this worker's events that follow a number, in order and a page at a time, and returns
// the number to go on from. It ends with what was last when it began, so pushes cannot keep it going.
func (j Journal) Since(ctx context.Context, after int64, visit func([]source.Item) error) (int64, error) {
	w := j.writer
	last, err := j.Last(ctx)
	for err == nil && after < last {
		var page []source.Item
		if err = w.attempt(ctx, "reading", func() error {
			page = nil
			var row journalRow
			return ask(`SELECT `+journalColumns+` FROM @journal
				WHERE job_id = $1 AND source = $2 AND event > $3 AND event <= $4 AND dropped_in <> $5 AND shard % $6 = $7
				ORDER BY event LIMIT $8`, w.job, j.source, after, last, w.runNumber, w.claim.Workers, w.claim.Worker, journalPage).
				each(ctx, w.reads, row.fields(), func() error {
					item, err := row.item()
					page = append(page, item)
					return err
				})
		}); err != nil {
			break
		}
		if after = last; len(page) == journalPage {
			after = page[journalPage-1].Event
		}
		err = visit(page)
	}
	return after, err
}

// Open implements source.Source.
func (j Journal) Open(ctx context.Context, id string) (*source.Document, error) {
	w := j.writer
	var row journalRow
	var body []byte
	var found bool
	if err := w.attempt(ctx, "reading", func() (err error) {
		found, err = ask(`SELECT `+journalColumns+`, body FROM @journal WHERE job_id = $1 AND source = $2 AND document = $3`,
			w.job, j.source, id).one(ctx, w.reads, append(row.fields(), &body)...)
		return err
	}); err != nil {
		return nil, err
	} else if !found {
		return nil, source.ErrGone
	}
	item, err := row.item()
	return &source.Document{Item: item, ReadCloser: io.NopCloser(bytes.NewReader(body))}, err
}

const journalColumns = `event, document, deleted, revived, lane, size, metadata`

type journalRow struct {
	source.Item
	metadata []byte
}

func (r *journalRow) fields() []any {
	return []any{&r.Event, &r.ID, &r.Deleted, &r.AfterDeletion, &r.Lane, &r.Size, &r.metadata}
}

func (r *journalRow) item() (item source.Item, err error) {
	item = r.Item
	item.Version = strconv.FormatInt(item.Event, 10)
	if string(r.metadata) != noMetadata {
		// Not encoding/json, which would round a large integer.
		err = strictjson.UnmarshalCaseSensitivePreserveInts(r.metadata, &item.Metadata)
	}
	return item, err
}

// settleEvents records, with some changes, that their events need nothing more.
func (w *Writer) settleEvents(ctx context.Context, t *session, changes []Change) error {
	removed := bulk{sql: `DELETE FROM @journal WHERE event IN ($rows)`}
	settled := bulk{sql: `UPDATE @journal SET state = 'settled', reason = '', dropped_in = 0 WHERE event IN ($rows)`}
	for _, c := range changes {
		if c.Event != 0 && c.Action == Delete {
			removed.add(c.Event)
		} else if c.Event != 0 {
			settled.add(c.Event)
		}
	}
	if len(removed.rows)+len(settled.rows) == 0 {
		return nil
	}
	if err := w.lockJob(ctx, t); err != nil {
		return err
	}
	return runAll(ctx, t, removed, settled)
}
