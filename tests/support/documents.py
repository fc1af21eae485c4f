"""Small files of every type that chatweb reads."""

import io
import wave

import docx
import fpdf
import openpyxl
import pptx
from PIL import Image

from chatweb.files.worker import convert


def _saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def picture(kind="PNG", size=(64, 48), **options):
    return _saved(lambda file: Image.new("RGB", size, "teal").save(file, kind, **options))


def sound():
    def write(file):
        with wave.open(file, "wb") as out:
            out.setparams((1, 2, 8000, 0, "NONE", ""))
            out.writeframes(bytes(8000))

    return _saved(write)


def pdf(text="Ferns like shade.", password=None, scanned=False):
    document = fpdf.FPDF()
    document.add_page()
    if scanned:
        document.image(io.BytesIO(picture()))
    else:
        document.set_font("helvetica")
        document.multi_cell(0, text=text)
    if password is not None:
        document.set_encryption(owner_password="owner", user_password=password)
    return bytes(document.output())


def word():
    document = docx.Document()
    document.add_heading("Ferns", 1)
    document.add_paragraph("They like ").add_run("shade").bold = True
    document.add_picture(io.BytesIO(picture()))
    return _saved(document.save)


def workbook():
    book = openpyxl.Workbook()
    book.active.title = "Prices"
    for row in (["Plant", "Price"], [], ["Fern", 0.1 + 0.2]):
        book.active.append(row)
    return _saved(book.save)


def slides():
    deck = pptx.Presentation()
    slide = deck.slides.add_slide(deck.slide_layouts[1])
    slide.shapes.title.text, slide.placeholders[1].text = "Ferns", "They like shade"
    return _saved(deck.save)


def placed_pdf(*pages):
    """A page is a list of (x, y, text), in points, with a size and a style if not 10 and plain."""
    document = fpdf.FPDF(unit="pt")
    for page in pages:
        document.add_page()
        for x, y, text, size, style in ((*item, *(10, "")[len(item) - 3 :]) for item in page):
            document.set_font("helvetica", style, size)
            document.text(x, y, text)
    return bytes(document.output())


def pdf_table(rows, **options):
    document = fpdf.FPDF()
    document.add_page()
    document.set_font("helvetica", size=10)
    with document.table(rows, text_align="LEFT", **options):
        pass
    return bytes(document.output())


def word_of(*paragraphs):
    """Each is a text, or a text and "bold", "raised" (joins the last one) or a style's name."""
    document = docx.Document()
    for text, look in (item if isinstance(item, tuple) else (item, None) for item in paragraphs):
        if look == "raised":
            document.paragraphs[-1].add_run(text).font.superscript = True
        elif look == "bold":
            document.add_paragraph().add_run(text).bold = True
        else:
            document.add_paragraph(text, look)
    return _saved(document.save)


def workbook_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return _saved(book.save)


def slide_of(text, raised=""):
    deck = pptx.Presentation()
    frame = deck.slides.add_slide(deck.slide_layouts[1]).placeholders[1].text_frame
    frame.text = text
    run = frame.paragraphs[-1].add_run()
    run.text = raised
    run.font._element.set("baseline", "30000")
    return _saved(deck.save)


def markdown(data, suffix, language=""):
    """Reads in this process, which is quicker than a worker."""
    return convert(data, "Document", suffix, language, 200_000).data.decode()
