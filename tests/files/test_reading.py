import contextlib
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from chatweb.files import reading, tables
from chatweb.files.decoding import decode
from chatweb.files.types import FileProblem
from tests.support import documents
from tests.support.documents import markdown

ALL = ["Image", "Audio", "Document"]
TABLE = "| Name | Price |\n| --- | --- |\n| Café crème | 1,50 € |"


def read(data, name, kinds=ALL):
    return reading.read_file(data, name, kinds, 200_000)


def archive(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
        out.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (documents.pdf, "## Page 1\n\nFerns like shade."),
        (lambda: documents.pdf(password=""), "## Page 1\n\nFerns like shade."),
        (documents.word, "# Ferns\n\nThey like **shade**"),
        (documents.workbook, "## Prices\n\n| Plant | Price |\n| --- | --- |\n| Fern | 0.3 |"),
        (documents.slides, "## Ferns\n\nThey like shade"),
        (
            lambda: b"<!DOCTYPE html><script>x()</script><h2>Ferns</h2><p>Sha&shy;de",
            "## Ferns\n\nSha\xadde",
        ),
        (lambda: b"BMW and ID3 begin like media files", "BMW and ID3 begin like media files"),
    ],
)
def test_the_type_comes_from_the_content(make, expected):
    assert read(make(), "misnamed.png").data.decode() == expected


@pytest.mark.parametrize(
    ("make", "name", "problem"),
    [
        (lambda: documents.pdf(scanned=True), "a.pdf", "scanned"),
        (lambda: documents.pdf(password="secret"), "a.pdf", "encrypted"),
        (
            lambda: b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
            "a.docx",
            "encrypted",
        ),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "a.doc", "type"),
        (lambda: documents.pdf()[:300], "a.pdf", "broken"),
        (lambda: documents.word()[:2000], "a.docx", "broken"),
        (lambda: b"Just text", "a.PDF", "broken"),
        (lambda: documents.picture()[:70], "a.png", "broken"),
        (lambda: b"", "a.txt", "broken"),
        (lambda: b"\x7fELF\x02\x01" + bytes(range(256)), "a.txt", "type"),
        (lambda: archive("other.txt", "x"), "a.docx", "type"),
        (lambda: b"OggS\0" + bytes(100), "a.wav", "type"),
        (lambda: b"x" * 200_001, "a.txt", "too_large"),
        (lambda: bytes(reading.MAX_FILE_BYTES + 1), "a.txt", "too_large"),
        (lambda: archive("word/document.xml", bytes(301 * 2**20)), "a.docx", "too_large"),
    ],
)
def test_a_file_that_cannot_be_used_names_the_cause(make, name, problem):
    with pytest.raises(FileProblem) as raised:
        read(make(), name)
    assert raised.value.problem == problem, raised.value


def test_the_time_limit(monkeypatch):
    monkeypatch.setattr(reading, "MAX_SECONDS", 0.01)
    with pytest.raises(FileProblem, match="took over"):
        read(documents.pdf(), "a.pdf")


def test_the_memory_limit():
    file = io.BytesIO()
    Image.new("1", (13_000, 13_000)).save(file, "PNG", transparency=0)
    # Unpacked it is small; as colour with transparency it would not be.
    assert max(Image.open(io.BytesIO(read(file.getvalue(), "a.png").data)).size) == 2048
    with pytest.raises(FileProblem, match="memory"):
        read(archive("word/document.xml", b"<a>" + b"<b/>" * 30_000_000 + b"</a>"), "a.docx")


def test_a_kind_that_is_off_is_refused_whatever_the_name():
    with pytest.raises(FileProblem, match="image content"):
        read(documents.picture(), "notes.txt", ["Document"])


def test_a_photo_is_turned_upright_shrunk_and_stripped():
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "Camera maker"
    result = read(documents.picture("JPEG", (4096, 1024), exif=exif), "a.jpg")
    assert Image.open(io.BytesIO(result.data)).size == (512, 2048)
    assert b"Camera maker" not in result.data


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "source",
    [
        'Name,Price\nCafé crème,"1,50 €"\n',
        "Name;Price\r\nCafé crème;1,50 €\r\n;\r\n\r\n",
        "sep=;\nName ; Price;\n\nCafé crème;1,50 €;",
        "Name\tPrice\rCafé crème\t1,50 €",
    ],
)
def test_a_table_reads_alike_however_it_was_saved(source, encoding):
    assert markdown(source.encode(encoding), "csv") == TABLE


def test_a_stray_byte_or_null_costs_only_itself():
    assert markdown("Café crème à Tromsø".encode() + b" Zo\xeb", "txt") == "Café crème à Tromsø Zoë"
    assert markdown(b"A null\0 in short text", "txt") == "A null in short text"


def test_a_table_that_does_not_start_in_the_first_column():
    assert markdown(";Name;Price\n;Café crème;1,50 €".encode(), "csv") == TABLE


def test_a_title_above_the_header():
    assert markdown("Menu\nName;Price\nCafé crème;1,50 €".encode(), "csv") == f"Menu\n\n{TABLE}"


@pytest.mark.parametrize(
    ("text", "encoding", "language"),
    [
        ("Папоротники любят тень и влажную почву, поливайте их часто.", "cp1251", ""),
        ("シダ植物は日陰と湿った土を好みます。水をたくさんあげてください。", "cp932", ""),
        ("Paprocie lubią cień i wilgotną glebę.", "cp1250", "pl"),
        ('<meta charset="iso-8859-2">Paprocie lubią cień', "iso-8859-2", ""),
    ],
)
def test_legacy_code_pages(text, encoding, language):
    assert decode(text.encode(encoding), language) == text


@given(st.binary(max_size=200))
def test_any_bytes_are_text_or_a_named_problem(data):
    with contextlib.suppress(FileProblem):
        assert "\r" not in decode(data, "")


@given(st.text('ab,;|"\n\t '))
def test_any_csv_gives_rows_of_one_width(source):
    rows = [
        line for line in "".join(tables.csv_table(source)).splitlines() if line.startswith("| ")
    ]
    assert len({row.replace("\\|", "").count("|") for row in rows}) <= 1
