package extract_test

import (
	"fmt"
	"strings"
	"testing"
)

const sentence = "The keeper opens the paddles and the chamber fills slowly."

// plainPDF has pages that all draw the same lines. PDFium finds its objects
// without a table of them.
func plainPDF(pages int) string {
	text := "BT /F 10 Tf 12 TL 72 750 Td " + strings.Repeat("("+sentence+") ' ", 50) + "ET"
	var kids, objects strings.Builder
	for i := range pages {
		fmt.Fprintf(&kids, "%d 0 R ", 3+2*i)
		fmt.Fprintf(&objects, "%d 0 obj <</Type/Page/Parent 2 0 R/Contents %d 0 R>> endobj\n", 3+2*i, 4+2*i)
		fmt.Fprintf(&objects, "%d 0 obj <</Length %d>> stream\n%s\nendstream endobj\n", 4+2*i, len(text), text)
	}
	return fmt.Sprintf("%%PDF-1.4\n1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj\n2 0 obj <</Type/Pages/Count %d/Kids[%s]"+
		"/MediaBox[0 0 612 792]/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>> endobj\n"+
		"%strailer <</Root 1 0 R>>\n%%%%EOF\n", pages, &kids, &objects)
}

// BenchmarkExtract reads each format at two sizes, to show that time and memory
// grow no faster than the input. For Office files the size is that of their XML.
func BenchmarkExtract(b *testing.B) {
	fill := func(part string) func(int) string {
		return func(size int) string { return strings.Repeat(part, size/len(part)) }
	}
	for _, c := range []struct {
		name string
		make func(size int) string
	}{
		{"prose.md", fill("# Locks\n\n" + sentence + "\n\n")},
		{"tiny-lines.md", fill("a\n")},
		{"prose.rst", fill("Locks\n=====\n\n" + sentence + "\n\n")},
		{"page.html", fill("<h2>Locks</h2><p>" + sentence + "</p>")},
		{"rows.csv", fill("Otter,2024-03-04,12.5," + sentence + "\n")},
		{"rows.jsonl", fill(`{"boat":"Otter","toll":12.5,"note":"` + sentence + "\"}\n")},
		{"prose.docx", func(size int) string { return wordFile(b, fill("<p><r><t>"+sentence+"</t></r></p>")(size)) }},
		{"rows.xlsx", func(size int) string { return excelFile(b, workbookPart, fill(sheetRows)(size)) }},
		{"slide.pptx", func(size int) string {
			return officeFile(b, presentationPart, map[string]string{"slide": "<sld>" + fill("<sp><txBody><p><t>"+sentence+"</t></p></txBody></sp>")(size) + "</sld>"})
		}},
		{"prose.pdf", func(size int) string { return plainPDF(size / 3300) }},
	} {
		for _, megabytes := range []int{1, 10} {
			b.Run(fmt.Sprintf("%s/%dMB", c.name, megabytes), func(b *testing.B) {
				data := c.make(megabytes * 1e6)
				b.SetBytes(int64(megabytes * 1e6))
				b.ReportAllocs()
				for b.Loop() {
					if _, err := read(b, c.name, data); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
