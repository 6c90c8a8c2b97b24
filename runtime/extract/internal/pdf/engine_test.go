package pdf

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/requests"
)

func samplePath(t *testing.T) string {
	t.Helper()
	path, err := filepath.Abs("../../testdata/layouts.pdf")
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func started(t *testing.T) (*engine, []byte) {
	t.Helper()
	data, err := os.ReadFile(samplePath(t))
	if err != nil {
		t.Fatal(err)
	}
	release, err := Admit(t.Context(), data)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(release)
	return shared(), data
}

func TestPDFiumHasNoFiles(t *testing.T) {
	e, _ := started(t)
	path := samplePath(t)
	err := e.withInstance(t.Context(), func(instance pdfium.Pdfium) error {
		_, err := instance.OpenDocument(&requests.OpenDocument{FilePath: &path})
		return err
	})
	if err == nil {
		t.Error("PDFium has opened a file by its path")
	}
}

func TestAnInstanceDiesWithItsContextAndAlone(t *testing.T) {
	e, data := started(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_ = e.withInstance(ctx, func(instance pdfium.Pdfium) error {
		opened, err := instance.OpenDocument(&requests.OpenDocument{File: &data})
		if err != nil {
			t.Fatal(err)
		}
		// If the instance lives on, the test times out.
		for cancel(); err == nil; {
			_, err = document{instance, opened.Document}.pages()
		}
		return err
	})
	if pages, err := Read(t.Context(), data); err != nil || len(pages) != 4 {
		t.Errorf("the next document gives %d pages and error %v", len(pages), err)
	}
}

func TestPDFiumStartsWithoutACache(t *testing.T) {
	// Not even root can make a folder inside a file.
	t.Setenv("XDG_CACHE_HOME", samplePath(t))
	t.Setenv("HOME", samplePath(t))
	pool, err := start()
	if err != nil {
		t.Fatal(err)
	}
	if err := pool.Close(); err != nil {
		t.Error(err)
	}
}

func TestGarbledTextIsRefused(t *testing.T) {
	page := func(units ...uint16) [][]block { return [][]block{{{lines: []string{legible(units)}}}} }
	if err := checkLegible(page(0x01, 0x05, 0xE001, 'a')); err == nil {
		t.Error("text of unknown signs is accepted")
	}
	if err := checkLegible(page(0xF0B7, 'g', 'a', 't', 'e')); err != nil {
		t.Errorf("text with one unknown bullet: %v", err)
	}
}
