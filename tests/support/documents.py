"""Small files of every type that chatweb reads."""

import io
import wave

import docx
import fpdf
import openpyxl
import pptx
from PIL import Image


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
