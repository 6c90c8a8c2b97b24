package pdf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/klippa-app/go-pdfium"
	pdferrors "github.com/klippa-app/go-pdfium/errors"
	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
)

// Paragraph is some lines of a page that belong together.
type Paragraph struct {
	Text string
	// Level is that of a heading, from 1, or else 0.
	Level int
}

// checkWhole is needed because PDFium mends a file that is cut short, and
// gives the pages that are left as if they were all.
func checkWhole(data []byte) error {
	if !bytes.Contains(data[:min(len(data), 1024)], []byte("%PDF-")) {
		return errors.New("the file is named as a PDF but is not one: restore it or rename it")
	}
	end := bytes.LastIndex(data, []byte("%%EOF"))
	if end < 0 || bytes.Contains(data[end:], []byte(" 0 obj")) {
		return errors.New("the PDF is cut short: copy or download it again")
	}
	return nil
}

// Read returns the paragraphs of each page. It must follow [Admit].
func Read(ctx context.Context, data []byte) ([][]Paragraph, error) {
	var pages [][]block
	var titles map[int][]title
	err := shared().withInstance(ctx, func(instance pdfium.Pdfium) error {
		opened, err := instance.OpenDocument(&requests.OpenDocument{File: &data})
		if err != nil {
			return explain(err)
		}
		d := document{instance, opened.Document}
		if pages, err = d.pages(); err != nil {
			return err
		}
		titles = d.titles()
		return ctx.Err()
	})
	if err == nil {
		err = checkLegible(pages)
	}
	if err != nil {
		return nil, err
	}
	spelling := compounds(pages)
	paragraphs := make([][]Paragraph, len(pages))
	for i, blocks := range pages {
		paragraphs[i] = compose(blocks, titles[i], spelling)
	}
	return paragraphs, nil
}

// document is a PDF that is open in an instance.
type document struct {
	pdfium.Pdfium
	ref references.FPDF_DOCUMENT
}

func (d document) pages() ([][]block, error) {
	count, err := d.FPDF_GetPageCount(&requests.FPDF_GetPageCount{Document: d.ref})
	if err != nil {
		return nil, explain(err)
	}
	var pages [][]block
	size := 0
	for i := range count.PageCount {
		lines, err := d.lines(i)
		if err != nil {
			return nil, fmt.Errorf("page %d: %w", i+1, explain(err))
		}
		blocks := arrange(lines)
		// Every page may draw the same text, so a small file can hold any amount.
		for _, b := range blocks {
			for _, line := range b.lines {
				const overhead = 16
				size += len(line) + overhead
			}
		}
		if size > maxMemory {
			return nil, fmt.Errorf("it expands to over %d MiB, which is the limit: split it or exclude it", maxMemory>>20)
		}
		pages = append(pages, blocks)
	}
	return pages, nil
}

func explain(err error) error {
	switch {
	case errors.Is(err, pdferrors.ErrPassword):
		return errors.New("the PDF is locked with a password: save a copy without one")
	case errors.Is(err, pdferrors.ErrSecurity):
		return errors.New("the PDF is locked by a certificate or a rights system: save a copy without that")
	case errors.Is(err, pdferrors.ErrFormat), errors.Is(err, pdferrors.ErrPage):
		return errors.New("the PDF is damaged: restore it, or save it again")
	}
	// PDFium aborts when its memory is used up. A stack trace follows the first line.
	cause, _, _ := strings.Cut(err.Error(), "\n")
	return fmt.Errorf("the PDF is damaged, or expands to over %d MiB, which is the limit (%s): save it again or split it",
		maxMemory>>20, cause)
}

func checkLegible(pages [][]block) error {
	var all, unknown int
	for line := range allLines(pages) {
		for _, r := range line {
			if r == unicode.ReplacementChar {
				unknown++
			}
			if r != ' ' {
				all++
			}
		}
	}
	switch {
	case all == 0:
		return errors.New("the PDF has no text, as is usual for a scan: run text recognition (OCR) on it, or exclude it")
	case unknown*4 > all:
		return errors.New("the PDF's fonts do not say which letters they draw, so its text would be garbled: " +
			"export it again, or run text recognition (OCR) on it")
	}
	return nil
}
