package index

import "context"

// ExplainSearch returns Postgres's plan for a search.
func (x *Index) ExplainSearch(ctx context.Context, vector []float32) (plan string, err error) {
	err = x.view(ctx, func(t *session) error {
		if err := preferIndex(ctx, t, 5); err != nil {
			return err
		}
		var line string
		return ask("EXPLAIN "+nearestQuery(len(vector), false), x.dialect.encode(vector), 5).each(ctx, t, []any{&line}, func() error {
			plan += line[:min(len(line), 120)] + "\n"
			return nil
		})
	})
	return plan, err
}

// CommitAndFreeze calls freeze inside a transaction that has written all of a commit's vectors.
func (w *Writer) CommitAndFreeze(ctx context.Context, vectors []Vector, freeze func()) error {
	return w.write(ctx, func(t *session) error {
		_, err := w.addVectors(ctx, t, vectors)
		freeze()
		return err
	})
}
