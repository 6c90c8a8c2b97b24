package extract

import (
	"bytes"
	"context"
	"errors"

	"github.com/sluice-operator/sluice/runtime/extract/internal/ooxml"
)

// lockedStream is the name, in UTF-16, under which Office keeps an encrypted archive.
const lockedStream = "E\x00n\x00c\x00r\x00y\x00p\x00t\x00e\x00d\x00P\x00a\x00c\x00k\x00a\x00g\x00e\x00"

// office is an open DOCX, PPTX or XLSX file.
type office struct {
	*ooxml.Archive
	*writer
	links []ooxml.Link // of its main part
}

// readOffice goes by what the archive holds, since a file's name may be wrong.
func readOffice(ctx context.Context, f file) (Content, error) {
	if bytes.HasPrefix(f.data, []byte(oleSignature)) {
		if bytes.Contains(f.data, []byte(lockedStream)) {
			return Content{}, errors.New("the file is locked with a password: save a copy without one")
		}
		return Content{}, unsupported("an Office file in the old binary form (.doc, .xls or .ppt)")
	}
	w := newWriter(ctx)
	switch err := writeOffice(ctx, w, f); {
	case errors.Is(err, ooxml.ErrExpands):
		return Content{}, errExpands
	case err != nil:
		return Content{}, err
	}
	return w.finish()
}

func writeOffice(ctx context.Context, w *writer, f file) error {
	archive, err := ooxml.Open(ctx, f.data, ooxml.Limits{Bytes: maxExpansion, Depth: maxDepth})
	if err != nil {
		return err
	}
	roots, err := archive.Links("")
	if err != nil {
		return err
	}
	for _, main := range roots {
		if main.Kind != "officeDocument" {
			continue
		}
		o := office{Archive: archive, writer: w}
		if o.links, err = archive.Links(main.Part); err != nil {
			return err
		}
		var inner error
		outer := archive.Read(main.Part, func(root ooxml.Element) {
			switch root.Name {
			case "document":
				inner = o.writeDocument(root)
			case "presentation":
				inner = o.writePresentation(root)
			case "workbook":
				inner = o.writeWorkbook(root)
			default:
				inner = unsupported("this kind of Office file")
			}
		})
		if outer != nil {
			return outer
		}
		return inner
	}
	return unsupported("application/zip")
}

// isOn reads a switch, which is on unless it says otherwise.
func isOn(value string) bool { return value != "0" && value != "false" && value != "off" }
