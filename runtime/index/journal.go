package index

import (
	"bytes"
	"context"
	"encoding/json"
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

// Append stores all of the events durably, or none, and gives each its Event number.
func (j Journal) Append(ctx context.Context, events []Event) error {
	w := j.writer
	return w.fail("writing", w.durably(ctx, w.fenced(ctx, func(t *tx) error {
		for i := range events {
			e := &events[i]
			metadata, err := encodeMetadata(e.Metadata)
			if err != nil {
				return err
			}
			result, err := t.ExecContext(ctx, `INSERT OR REPLACE INTO journal (job_id, source, document, state, deleted, lane, size, metadata, body)
				VALUES ($1, $2, $3, 'pending', $4, $5, $6, $7, CAST($8 AS BLOB))`,
				w.job, j.source, e.ID, e.Deleted, e.Lane, len(e.Text), metadata, e.Text)
			if err != nil {
				return err
			}
			e.Event, _ = result.LastInsertId() // The driver has it at hand.
		}
		return nil
	})))
}

// Drop is an event that a buffer let go.
type Drop struct {
	Event  int64
	Reason string
}

// Drop records events as dropped, unless they have been applied or superseded, and returns how many
// it recorded. This run lists them no more; the next one does.
func (j Journal) Drop(ctx context.Context, drops []Drop) (recorded int64, err error) {
	err = j.writer.write(ctx, func(t *tx) error {
		recorded = 0
		for _, drop := range drops {
			result, err := t.ExecContext(ctx, `UPDATE journal SET state = 'dropped', reason = $2, dropped_in = $3
				WHERE event = $1 AND state <> 'settled'`, drop.Event, drop.Reason, j.writer.runNumber)
			if err != nil {
				return err
			}
			n, _ := result.RowsAffected() // The driver has it at hand.
			recorded += n
		}
		return nil
	})
	return recorded, err
}

// Dropped returns how many documents' latest events this run has dropped.
func (j Journal) Dropped(ctx context.Context) (n int64, err error) {
	w := j.writer
	_, err = ask(`SELECT count(*) FROM journal WHERE job_id = $1 AND source = $2 AND dropped_in = $3`,
		w.job, j.source, w.runNumber).one(ctx, w.reads, &n)
	return n, w.fail("reading", err)
}

// KeepJournals forgets the events of all of the job's sources but these.
func (w *Writer) KeepJournals(ctx context.Context, sources []string) error {
	names, err := json.Marshal(append([]string{}, sources...))
	if err != nil {
		return err
	}
	return w.write(ctx, func(t *tx) error {
		_, err := t.ExecContext(ctx, `DELETE FROM journal WHERE job_id = $1 AND source NOT IN (SELECT value FROM json_each($2))`, w.job, string(names))
		return err
	})
}

// Last returns a number that no event so far is above, and every later one will be.
func (j Journal) Last(ctx context.Context) (event int64, err error) {
	_, err = ask(`SELECT coalesce(max(event), 0) FROM journal`).one(ctx, j.writer.reads, &event)
	return event, j.writer.fail("reading", err)
}

// List implements source.Source, in the order of the events. It ends with the one that was last
// when it began, so that a stream of pushes cannot keep it going.
func (j Journal) List(ctx context.Context, visit func(source.Item) error) error {
	w := j.writer
	last, err := j.Last(ctx)
	if err != nil {
		return err
	}
	for after := int64(0); ; {
		var page []source.Item
		var row journalRow
		// The plus keeps SQLite to the order of the events, which needs no sorting.
		if err := ask(`SELECT `+journalColumns+` FROM journal
			WHERE event > $1 AND event <= $2 AND +job_id = $3 AND source = $4 AND dropped_in <> $5
			ORDER BY event LIMIT $6`, after, last, w.job, j.source, w.runNumber, journalPage).
			each(ctx, w.reads, row.fields(), func() error {
				item, err := row.item()
				page = append(page, item)
				return err
			}); err != nil || len(page) == 0 {
			return w.fail("reading", err)
		}
		for _, item := range page {
			if err := visit(item); err != nil {
				return err
			}
			after = item.Event
		}
	}
}

// Open implements source.Source.
func (j Journal) Open(ctx context.Context, id string) (*source.Document, error) {
	w := j.writer
	var row journalRow
	var body []byte
	found, err := ask(`SELECT `+journalColumns+`, body FROM journal WHERE job_id = $1 AND source = $2 AND document = $3`,
		w.job, j.source, id).one(ctx, w.reads, append(row.fields(), &body)...)
	if err != nil {
		return nil, w.fail("reading", err)
	} else if !found {
		return nil, source.ErrGone
	}
	item, err := row.item()
	return &source.Document{Item: item, ReadCloser: io.NopCloser(bytes.NewReader(body))}, err
}

const journalColumns = `event, document, deleted, lane, size, metadata`

type journalRow struct {
	source.Item
	metadata []byte
}

func (r *journalRow) fields() []any {
	return []any{&r.Event, &r.ID, &r.Deleted, &r.Lane, &r.Size, &r.metadata}
}

func (r *journalRow) item() (item source.Item, err error) {
	item = r.Item
	item.Version = strconv.FormatInt(item.Event, 10)
	if string(r.metadata) != "{}" {
		// Not encoding/json, which would round a large integer.
		err = strictjson.UnmarshalCaseSensitivePreserveInts(r.metadata, &item.Metadata)
	}
	return item, err
}

// settleEvent records, with a change, that its event needs nothing more.
func settleEvent(ctx context.Context, t *tx, c Change) (err error) {
	switch {
	case c.Event == 0:
	case c.Action == Delete:
		_, err = t.ExecContext(ctx, `DELETE FROM journal WHERE event = $1`, c.Event)
	default:
		_, err = t.ExecContext(ctx, `UPDATE journal SET state = 'settled', reason = '', dropped_in = 0 WHERE event = $1`, c.Event)
	}
	return err
}
