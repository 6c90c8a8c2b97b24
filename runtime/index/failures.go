package index

import "context"

// Failure is a document that is not in the index as its source has it.
type Failure struct {
	Source   string `json:"source"`
	Document string `json:"document"`
	Reason   string `json:"reason"`
	// State is failed, ignored or dropped.
	State State `json:"state"`
}

// Failures returns those of one job, or of all if owner has no name, ordered by source and document.
func (x *Index) Failures(ctx context.Context, owner Owner) (failures []Failure, err error) {
	err = x.attempt(ctx, "reading", func() error {
		failures = []Failure{}
		var f Failure
		return ask(`SELECT f.source, f.document, f.reason, f.state FROM @jobs j JOIN (
				SELECT job_id, source, document, reason, state FROM @documents WHERE state <> 'indexed'
				UNION ALL
				SELECT job_id, source, document, reason, state FROM @journal WHERE state = 'dropped'
			) f ON f.job_id = j.id
			WHERE j.kb_id = $1 AND ($3 = '' OR (j.namespace = $2 AND j.name = $3))
			ORDER BY f.source, f.document, f.state`, x.kb, owner.Namespace, owner.Job).
			each(ctx, x.reads, []any{&f.Source, &f.Document, &f.Reason, &f.State}, func() error {
				failures = append(failures, f)
				return nil
			})
	})
	return failures, err
}
