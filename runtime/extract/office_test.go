package extract_test

import (
	"archive/zip"
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sluice-operator/sluice/runtime/extract"
)

const guideTable = "| Lock | Rise | Width |\n| Mill | 2.4 | 5 |\n| Closed |  | 7 |\n"

// officeFile packs a main part, and others that it links to by their kinds.
func officeFile(t testing.TB, main string, linked map[string]string) string {
	const link = `<Relationship Id="%[1]s" Type="x/%[1]s" Target="%[1]s.xml"/>`
	parts := map[string]string{"officeDocument.xml": main, "_rels/.rels": "<r>" + fmt.Sprintf(link, "officeDocument") + "</r>"}
	links := ""
	for kind, part := range linked {
		parts[kind+".xml"], links = part, links+fmt.Sprintf(link, kind)
	}
	parts["_rels/officeDocument.xml.rels"] = "<r>" + links + "</r>"
	return archive(t, parts)
}

func wordFile(t testing.TB, body string) string {
	return officeFile(t, "<document><body>"+body+"</body></document>", nil)
}

const (
	presentationPart = `<presentation xmlns:r="r"><sldIdLst><sldId r:id="slide"/></sldIdLst></presentation>`

	workbookPart = `<workbook xmlns:r="r"><sheets><sheet name="S" r:id="worksheet"/></sheets></workbook>`
	stylesPart   = `<s><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></s>`
	stringsPart  = `<sst><si><r><t>Da</t></r><r><t>y_x000D_</t></r><rPh><t>no</t></rPh></si></sst>`
	sheetRows    = `<row><c t="s"><v>0</v></c><c r="XFD1" t="inlineStr"><is><t>Paid</t></is></c></row>` +
		`<row><c s="1"><v>45355</v></c><c r="XFD2" t="b"><v>1</v></c></row>`
)

func excelFile(t testing.TB, workbook, rows string) string {
	return officeFile(t, workbook, map[string]string{
		"worksheet": "<w><sheetData>" + rows + "</sheetData></w>", "styles": stylesPart, "sharedStrings": stringsPart,
	})
}

func TestDOCXFromTwoWriters(t *testing.T) {
	const want = "# Locks\n\nThe chamber fills slowly at the café.\n\n- Close the gates\n- Open the paddles\n\n## Sizes\n\n" + guideTable
	for _, name := range []string{"guide.docx", "guide-libreoffice.docx"} {
		wantOutline(t, wantText(t, name, sample(t, name), want), "#Locks", "##Sizes", guideTable)
	}
	wantText(t, "misnamed.xlsx", sample(t, "guide.docx"), want)
	wantText(t, "misnamed.doc", sample(t, "guide.docx"), want)
}

func TestDOCXNotesAndTrackedChanges(t *testing.T) {
	wantText(t, "a.docx", sample(t, "reviewed.docx"),
		"The lock opens at dawn.[^1]\n\n[^1]: Not in winter.\n\nBoats wait below.[^2]\n\n[^2]: At the quay.\n")
}

var wordBodies = map[string]struct{ body, want string }{
	"deleted mark": {"<p><pPr><rPr><del/></rPr></pPr><r><t>a</t></r></p><p><r><t>b</t></r></p>", "ab\n"},
	"move":         {"<p><moveFrom><r><t>a</t></r></moveFrom><r><t>b</t></r><moveTo><r><t>a</t></r></moveTo></p>", "ba\n"},
	"deleted row":  {"<tbl><tr><trPr><del/></trPr><tc><p><t>a</t></p></tc></tr><tr><tc><p><t>b</t></p></tc></tr></tbl>", "| b |\n"},
	"field":        {"<sdt><sdtContent><p><r><instrText>PAGE</instrText></r><hyperlink><r><t>7</t></r></hyperlink></p></sdtContent></sdt>", "7\n"},
	"text box": {"<p><r><t>a</t><Choice><txbxContent><p><t>b</t></p></txbxContent></Choice>" +
		"<Fallback><txbxContent><p><t>b</t></p></txbxContent></Fallback><t>c</t></r></p>", "ac\n\nb\n"},
}

func TestDOCXMarkup(t *testing.T) {
	for name, c := range wordBodies {
		t.Run(name, func(t *testing.T) { wantText(t, "a.docx", wordFile(t, c.body), c.want) })
	}
	wide := encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), `<?xml version="1.0" encoding="UTF-16"?><document><p><t>é</t></p></document>`)
	wantText(t, "a.docx", officeFile(t, string(wide), nil), "é\n")
}

func TestPPTXFromTwoWriters(t *testing.T) {
	const table = "| Lock | Rise |\n| Mill | 2.4 |\n"
	for _, name := range []string{"talk.pptx", "talk-libreoffice.pptx"} {
		content := wantText(t, name, sample(t, name),
			"# Locks\n\nClose the gates\nOpen the paddles\n\nNotes: Speak slowly.\n\n# Sizes\n\n"+table+"\n# Slide 3\n\nQuestions?\n")
		wantOutline(t, content, "#Locks", "#Sizes", "#Slide 3", table)
		if notes, sizes := pageOf(content, "Notes"), pageOf(content, "# Sizes"); notes != 1 || sizes != 2 {
			t.Errorf("%s: the notes are on page %d and the sizes on %d, want 1 and 2", name, notes, sizes)
		}
	}
}

func TestXLSXFromTwoWriters(t *testing.T) {
	// Only LibreOffice stores the result of a formula.
	for name, crew := range map[string]string{"log.xlsx": "", "log-libreoffice.xlsx": "Crew: 3\n"} {
		first := "Boat: Héron\nDay: 4 Mar 2024\nTime: 14:05\nToll: 1,234.50\nLoad: 25%\n" + crew
		const second = "Boat: Otter\nDay: 04/03/2024\nToll: 0.3\n"
		content := wantText(t, name, sample(t, name), "# Passages\n\nBoats through Mill lock\n\n"+first+"\n"+second)
		wantOutline(t, content, "#Passages", first, second)
	}
}

func TestXLSXCellsOfEveryKind(t *testing.T) {
	wantText(t, "a.xlsx", excelFile(t, workbookPart, sheetRows), "# S\n\nDay: 2024-03-04\nPaid: TRUE\n")
	from1904 := strings.Replace(workbookPart, "<sheets>", `<workbookPr date1904="1"/><sheets>`, 1)
	wantText(t, "a.xlsx", excelFile(t, from1904, sheetRows), "# S\n\nDay: 2028-03-05\nPaid: TRUE\n")
}

func TestABadOfficeFileFailsWithItsReason(t *testing.T) {
	var huge strings.Builder
	w := zip.NewWriter(&huge)
	if _, err := w.CreateRaw(&zip.FileHeader{Name: "word/document.xml", UncompressedSize64: 513 << 20}); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot write the archive")
	}
	guide := sample(t, "guide.docx")
	stream := encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "EncryptedPackage")
	for _, c := range []struct{ data, reason string }{
		{guide[:len(guide)/2], "cut short"},
		{"plain words", "not an Office file"},
		{huge.String(), "expands to over 512 MiB"},
		{oleSignature + string(stream), "locked with a password"},
		{wordFile(t, strings.Repeat("<p>", 600)), "nested over 512"},
		{officeFile(t, "<document><p><t>a</t></p>", nil), "unexpected EOF"},
		{officeFile(t, "<document/>", map[string]string{"image": ""}), "only pictures"},
		{excelFile(t, workbookPart, "<row><c>"), "worksheet.xml cannot be read"},
		{excelFile(t, workbookPart, `<row><c r="A1" t="s"><v>9</v></c></row>`), "cell A1"},
	} {
		_, err := read(t, "a.docx", c.data)
		if wantError(t, err, c.reason); errors.Is(err, extract.ErrUnsupported) {
			t.Errorf("a file is ignored that should fail: %v", err)
		}
	}
}

// FuzzOffice varies the XML, since a changed archive fails its checksum.
func FuzzOffice(f *testing.F) {
	for _, c := range wordBodies {
		f.Add(c.body)
	}
	f.Add(sheetRows)
	f.Add(`<sp><nvSpPr><ph type="title"/></nvSpPr><txBody><p><t>a</t><br/></p></txBody></sp><tbl><tr><tc><t>b</t></tc></tr></tbl>`)
	f.Fuzz(func(t *testing.T, body string) {
		checkAnyInput(t, "a.docx", wordFile(t, body))
		checkAnyInput(t, "a.xlsx", excelFile(t, workbookPart, body))
		checkAnyInput(t, "a.pptx", officeFile(t, presentationPart, map[string]string{"slide": "<sld>" + body + "</sld>"}))
	})
}
