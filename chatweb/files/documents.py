"""Documents as Markdown. Each library is imported only for a file that needs it."""

import io
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from . import cells, plain, tables
from .decoding import decode
from .types import FileProblem, encrypted

MAX_UNPACKED_BYTES = 300 * 1024 * 1024
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_HASH = "\ufdd0"  # a noncharacter, which no text has
_SUPERSCRIPT = re.compile("<sup>([^<&]{1,8})</sup>")
_HTML = re.compile(
    r"\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*){0,5}<(!doctype html|html|head|body)", re.I | re.S
)


def markdown_parts(
    data: bytes, suffix: str, language: str, max_characters: int = sys.maxsize
) -> Iterable[str]:
    if re.match(rb"[^a-zA-Z]{0,1024}%PDF-", data):
        from .pdf.document import markdown

        return markdown(data, max_characters)
    if data.startswith(b"PK\x03\x04"):
        return _office(data)
    if data.startswith(_COMPOUND_FILE):
        # Office wraps a protected file in its old container format.
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise encrypted()
        raise FileProblem("type", "This is an old Office format. Save it as DOCX, XLSX or PPTX.")
    if suffix in ("pdf", "docx", "xlsx", "pptx"):
        raise FileProblem("broken", f"The file is named .{suffix}, but its content is not that.")
    text = decode(data, language)
    if suffix in ("html", "htm") or _HTML.match(text[:4096]):
        from .html_markdown import file_markdown

        return [file_markdown(text) or _html(text)]
    if suffix in ("csv", "tsv") or (suffix == "txt" and tables.names_pairs(text)):
        return tables.csv_table(text)
    return [plain.text_file(text) if suffix in ("txt", "text", "log") else text]


def _office(data: bytes) -> Iterable[str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise FileProblem("too_large", "The file is too large once it is unpacked.")
    folders = {member.filename.partition("/")[0] for member in members}
    for folder, read in (("word", _word), ("xl", _workbook), ("ppt", _slides)):
        if folder in folders:
            return read(io.BytesIO(data))
    raise FileProblem("type", "This archive is no DOCX, XLSX or PPTX file.")


def _word(file: io.BytesIO) -> list[str]:
    import mammoth

    no_pictures = mammoth.images.img_element(lambda _: {"src": ""})
    html = mammoth.convert_to_html(file, convert_image=no_pictures).value
    html = _SUPERSCRIPT.sub(lambda found: _raised_in(html, found), html)
    # In Markdown, a typed "#" could no longer be told from a heading's.
    text = _html(html.replace("#", _HASH))
    return [re.sub(rf"(?m)^([ \t]*(?:[-*+] +)?){_HASH}", r"\1\\#", text).replace(_HASH, "#")]


def _raised_in(html: str, found: re.Match[str]) -> str:
    before = re.sub("<[^>]*>", "", html[max(found.start() - 40, 0) : found.start()])
    return plain.raised(before, found[1])


def _workbook(file: io.BytesIO) -> Iterator[str]:
    import openpyxl

    for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
        # Some programs write a wrong size, which would hide rows.
        sheet.reset_dimensions()
        rows = ([_value(cell) for cell in row] for row in sheet.iter_rows())
        if sheet.sheet_state == "visible" and (text := "".join(tables.table(rows))).strip():
            yield f"## {sheet.title}\n\n{text}"


def _value(cell: Any) -> object:
    if isinstance(cell.value, str):
        return tables.without_html(cell.value)
    return None if cell.value is None else cells.shown(cell.value, cell.number_format)


def _slides(file: io.BytesIO) -> Iterator[str]:
    import pptx

    for number, slide in enumerate(pptx.Presentation(file).slides, 1):
        title = slide.shapes.title
        heading = " ".join(title.text_frame.text.split()) if title else ""
        body = "".join(_shapes(shape for shape in slide.shapes if shape != title))
        if slide.has_notes_slide and (notes := slide.notes_slide.notes_text_frame):
            body += _paragraphs(notes)
        if heading or body.strip():
            yield f"## {heading or f'Slide {number}'}\n\n{body}"


def _shapes(shapes: Iterable[Any]) -> Iterator[str]:
    for shape in shapes:
        if hasattr(shape, "shapes"):
            yield from _shapes(shape.shapes)
        elif getattr(shape, "has_table", False):
            yield from tables.table([cell.text for cell in row.cells] for row in shape.table.rows)
        elif shape.has_text_frame and shape.text_frame.text.strip():
            yield _paragraphs(shape.text_frame)


def _paragraphs(frame: Any) -> str:
    lines = []
    for paragraph in frame.paragraphs:
        line = ""
        for part in paragraph._p.content_children:
            # python-pptx has no word for a superscript.
            is_raised = part.xpath("a:rPr[@baseline > 0]") if hasattr(part, "rPr") else False
            line += plain.raised(line, part.text) if is_raised else part.text
        lines.append(line.replace("\v", "\n"))
    return plain.escape("\n".join(lines)) + "\n\n"


def _html(source: str) -> str:
    from bs4 import BeautifulSoup
    from markdownify import MarkdownConverter

    page = BeautifulSoup(source, "html.parser")
    for unseen in page.select("title, script, style, template, noscript, nav, svg"):
        unseen.decompose()
    for picture in page.select("img"):
        picture.replace_with(str(picture.get("alt", "")))
    converter = MarkdownConverter(heading_style="ATX", bullets="-", table_infer_header=True)
    return str(converter.convert_soup(page))
