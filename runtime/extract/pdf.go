package extract

import (
	"context"

	"github.com/sluice-operator/sluice/runtime/extract/internal/pdf"
)

func readPDF(ctx context.Context, f file) (Content, error) {
	pages, err := pdf.Read(ctx, f.data)
	if err != nil {
		return Content{}, err
	}
	w := newWriter(ctx)
	for _, page := range pages {
		w.page()
		for _, p := range page {
			if p.Level > 0 {
				w.heading(p.Level, p.Text)
			} else {
				w.paragraph(p.Text)
			}
		}
	}
	return w.finish()
}
