"""Writes the sample documents beside this script, with other people's writers.

It needs LibreOffice (Writer, Calc and Impress) and the DejaVu fonts. From the project's root:

    $(hack/venv.sh runtime/extract/testdata/requirements.txt)/python runtime/extract/testdata/generate.py
"""

import datetime
import shutil
import subprocess
import tempfile
from pathlib import Path

import docx
import openpyxl
import pptx
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

HERE = Path(__file__).parent

# LibreOffice turns this into Word's footnotes and tracked changes, which python-docx cannot write.
REVIEWED = """<?xml version="1.0" encoding="UTF-8"?>
<office:document xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"
 xmlns:dc="http://purl.org/dc/elements/1.1/"
 office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.text">
<office:body><office:text><text:tracked-changes>
<text:changed-region text:id="a"><text:deletion>{who}<text:p>noon</text:p></text:deletion></text:changed-region>
<text:changed-region text:id="b"><text:insertion>{who}</text:insertion></text:changed-region>
</text:tracked-changes>
<text:p>The lock opens at <text:change text:change-id="a"/><text:change-start text:change-id="b"/>dawn\
<text:change-end text:change-id="b"/>.<text:note text:note-class="footnote"><text:note-body>\
<text:p>Not in winter.</text:p></text:note-body></text:note></text:p>
<text:p>Boats wait below.<text:note text:note-class="endnote"><text:note-body>\
<text:p>At the quay.</text:p></text:note-body></text:note></text:p>
</office:text></office:body></office:document>
""".format(
    who="<office:change-info><dc:creator>Keeper</dc:creator><dc:date>2024-03-04T05:06:07</dc:date></office:change-info>"
)

LEFT = [
    "A boat that comes from the lower",
    "reach waits until the keeper has emp-",
    "tied the chamber and swung the two",
    "gates back into their walls.",
]
RIGHT = [
    "The water then comes in through",
    "the paddles of the upper gates and",
    "lifts the boat by about one metre",
    "in every four or five minutes.",
]


def convert(source: Path, target: str) -> None:
    """Has LibreOffice save source as target."""
    suffix = Path(target).suffix
    with tempfile.TemporaryDirectory() as folder:
        profile = f"-env:UserInstallation=file://{folder}/profile"
        options = ["--headless", "--convert-to", suffix[1:], "--outdir", folder]
        subprocess.run(["soffice", profile, *options, source], check=True)
        shutil.move(Path(folder, source.stem + suffix), HERE / target)


def write_guide() -> None:
    guide = docx.Document()
    guide.add_heading("Locks", 1)
    paragraph = guide.add_paragraph("The cham")
    paragraph.add_run("ber fi").bold = True
    paragraph.add_run("lls slowly at the café.")
    paragraph.add_run(" Unseen.").font.hidden = True
    guide.add_paragraph("Close the gates", "List Bullet")
    guide.add_paragraph("Open the paddles", "List Bullet")
    guide.add_page_break()
    guide.add_heading("Sizes", 2)
    rows = [("Lock", "Rise", "Width"), ("Mill", "2.4", "5"), ("Closed", "", "7")]
    table = guide.add_table(3, 3)
    table.cell(2, 0).merge(table.cell(2, 1))
    for y, row in enumerate(rows):
        for x, text in enumerate(row):
            if text:
                table.cell(y, x).text = text
    guide.save(str(HERE / "guide.docx"))


def write_talk() -> None:
    talk = pptx.Presentation()
    second = talk.slides.add_slide(talk.slide_layouts[5])
    second.shapes.title.text = "Sizes"
    table = second.shapes.add_table(2, 2, 0, 2_000_000, 4_000_000, 800_000).table
    for i, text in enumerate(["Lock", "Rise", "Mill", "2.4"]):
        table.cell(i // 2, i % 2).text = text
    first = talk.slides.add_slide(talk.slide_layouts[1])
    first.shapes.title.text = "Locks"
    first.placeholders[1].text = "Close the gates\nOpen the paddles"
    first.notes_slide.notes_text_frame.text = "Speak slowly."
    # The order of the slides is now not that of their files.
    order = talk.slides._sldIdLst
    order.insert(0, order[1])
    group = talk.slides.add_slide(talk.slide_layouts[6]).shapes.add_group_shape()
    group.shapes.add_textbox(0, 0, 2_000_000, 500_000).text = "Questions?"
    talk.save(str(HERE / "talk.pptx"))


def write_log() -> None:
    log = openpyxl.Workbook()
    sheet = log.worksheets[0]
    sheet.title = "Passages"
    sheet.append(["Boats through Mill lock"])
    sheet.append([])
    sheet.append(["Boat", "Day", "Time", "Toll", "Load", "Crew"])
    day, time = datetime.date(2024, 3, 4), datetime.time(14, 5)
    sheet.append(["Héron", day, time, 1234.5, 0.25, "=1+2"])
    sheet.append([])
    sheet.append(["Otter", day, None, 0.1 + 0.2])
    formats = {"B4": "d mmm yyyy", "C4": "hh:mm", "D4": "#,##0.00", "E4": "0%"}
    for cell, code in (formats | {"B6": "dd/mm/yyyy"}).items():
        sheet[cell].number_format = code
    hidden = log.create_sheet("Scratch")
    hidden.append(["unseen"])
    hidden.sheet_state = "hidden"
    log.create_sheet("Empty")
    log.save(HERE / "log.xlsx")


def draw_lines(canvas: Canvas, x: int, y: int, lines: list[str]) -> None:
    for i, line in enumerate(lines):
        canvas.drawString(x, y - 14 * i, line)


def write_layouts() -> None:
    pdfmetrics.registerFont(ttfonts.TTFont("DejaVu", "DejaVuSans.ttf"))
    canvas = Canvas(str(HERE / "layouts.pdf"), invariant=True)
    # The right column first, and the title last.
    draw_lines(canvas, 320, 700, RIGHT)
    draw_lines(canvas, 72, 700, LEFT)
    canvas.drawCentredString(
        270, 760, "How a lock lifts a boat from one reach to the next"
    )
    canvas.showPage()
    # A line of each column in turn.
    for i, (left, right) in enumerate(zip(LEFT, RIGHT, strict=True)):
        canvas.drawString(72, 700 - 14 * i, left)
        canvas.drawString(320, 700 - 14 * i, right)
    canvas.showPage()
    canvas.showPage()
    canvas.setFont("DejaVu", 11)
    lines = ["The ﬁrst oﬃce has a ﬂood-gate. Each ﬂood-", "gate is Anglo-", "Dutch."]
    draw_lines(canvas, 72, 700, lines)
    for i, row in enumerate([("Lock", "Rise"), ("Mill", "2.4"), ("Weir", "1.1")]):
        canvas.drawString(72, 600 - 14 * i, row[0])
        canvas.drawString(320, 600 - 14 * i, row[1])
    canvas.save()


def write_refusals() -> None:
    locked = Canvas(str(HERE / "locked.pdf"), invariant=True, encrypt="gate")
    locked.drawString(72, 700, "Behind the gate")
    locked.save()
    scan = Canvas(str(HERE / "scan.pdf"), invariant=True)
    scan.drawImage(ImageReader(Image.new("L", (8, 8), 128)), 72, 72, 400, 600)
    scan.save()


def main() -> None:
    write_guide()
    write_talk()
    write_log()
    write_layouts()
    write_refusals()
    convert(HERE / "guide.docx", "guide-libreoffice.docx")
    convert(HERE / "guide.docx", "guide-libreoffice.pdf")
    convert(HERE / "talk.pptx", "talk-libreoffice.pptx")
    convert(HERE / "log.xlsx", "log-libreoffice.xlsx")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "reviewed.fodt")
        source.write_text(REVIEWED, encoding="utf-8")
        convert(source, "reviewed.docx")


if __name__ == "__main__":
    main()
