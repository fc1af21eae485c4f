import io

import fpdf
import pypdfium2
import pytest

from chatweb.files.pdf import pages
from chatweb.files.pdf.hyphens import Joiner
from chatweb.files.types import FileProblem
from chatweb.files.worker import convert
from tests.support.documents import markdown, pdf_table, placed_pdf

LONG = "Parcels leave our warehouse on every working day and reach most towns in the country"
TABLE = "| Plant | Small | Large |\n| --- | --- | --- |\n| Fern |  | 9 |\n| Moss | 3 |  |"
ROWS = [["Plant", "Small", "Large"], ["Fern", "", "9"], ["Moss", "3", ""]]


def read(*sheets):
    return markdown(placed_pdf(*sheets), "pdf").removeprefix("## Page 1\n\n")


def down(*lines, x=50, y=150):
    return [(x, y + 12 * at, line) for at, line in enumerate(lines) if line]


def test_words_placed_one_by_one_get_their_spaces():
    words = [(50, 150, "Security"), (89, 150, "updates"), (127, 150, "serve")]
    assert read(words) == "Security updates serve"


def test_wrapped_lines_make_a_paragraph_and_short_ones_stay():
    page = down(f"{LONG} with-", "out delay.", "", "Street 1", "Oslo", "# of parcels: 3")
    assert read(page) == f"{LONG} without delay.\n\nStreet 1\nOslo\n\\# of parcels: 3"


@pytest.mark.parametrize(
    ("first", "second", "elsewhere", "expected"),
    [
        ("deliv-", "ery", "", "delivery"),
        ("deliv\xad", "ery", "", "delivery"),
        ("DELIV-", "ERY", "", "DELIVERY"),
        ("ware-", "house", "ware house warehouse", "warehouse"),
        ("co-", "op", "our co-op", "co-op"),
        ("e-", "mail", "", "e-mail"),
        ("well-", "known", "", "well-known"),
        ("Baden-", "Württemberg", "", "Baden-Württemberg"),
        ("14-", "day", "", "14-day"),
        ("up-to-", "date", "", "up-to-date"),
        ("Ein-", "und Ausgang", "", "Ein- und Ausgang"),
        ("Oslo -", "Bergen", "", "Oslo - Bergen"),
        ("https://shop.", "example/faq", "", "https://shop.example/faq"),
        ("桜は春に", "咲きます", "", "桜は春に咲きます"),
    ],
)
def test_a_break_in_a_word(first, second, elsewhere, expected):
    assert Joiner([first, second, elsewhere]).join([first, second]) == expected


def test_headings_come_from_the_type_and_margins_are_left_out():
    def sheet(number, *body):
        return [(50, 40, "Garden shop handbook"), *body, (280, 810, f"Page {number} of 2")]

    first = [(50, 100, "Help", 18, "B"), (50, 135, "When does it come?", 10, "B"), *down(LONG)]
    second = [(50, 100, "within a week."), (50, 135, "Can I pay by card?", 10, "B"), *down("Yes.")]
    assert read(sheet(1, *first), sheet(2, *second)) == (
        f"# Help\n\n## When does it come?\n\n{LONG} within a week.\n\n## Can I pay by card?\n\nYes."
    )


@pytest.mark.parametrize("across", [False, True])
def test_two_columns_are_read_one_after_the_other(across):
    left = [f"the left column has a line that is called {word}" for word in ("one", "two", "six")]
    right = [line.replace("left", "next") for line in left]
    body = down(*left) + down(*right, x=310)
    title = (50, 110, "A title that runs over both of the columns on this page", 18, "B")
    text = read([title, *(sorted(body, key=lambda item: item[1]) if across else body)])
    assert text == f"# {title[2]}\n\n{' '.join(left + right)}"


@pytest.mark.parametrize("borders", ["ALL", "NONE", "HORIZONTAL_LINES"])
def test_a_table_keeps_its_empty_cells(borders):
    assert markdown(pdf_table(ROWS, borders_layout=borders), "pdf") == f"## Page 1\n\n{TABLE}"


def test_a_cell_of_several_lines_is_one_cell():
    text = markdown(pdf_table([["Topic", "Rule"], ["Post", LONG], [LONG, "Yes"]]), "pdf")
    assert text.endswith(f"| Post | {LONG} |\n| {LONG} | Yes |")


def test_a_footnote_mark_is_apart_from_its_number():
    assert read([(50, 150, "Price 100"), (92.3, 146, "2", 6)]) == "Price 100 ²"
    assert read([(50, 150, "Area 9 m"), (90.6, 146, "2", 6)]) == "Area 9 m²"
    assert read([(50, 150, "Price 100"), (92.3, 146, "th", 6)]) == "Price 100th"


def test_a_page_on_its_side():
    document = fpdf.FPDF(unit="pt")
    document.add_page()
    document.set_font("helvetica", size=10)
    with document.rotation(90, 300, 400):
        for y, row in enumerate(ROWS):
            for x, cell in enumerate(row):
                document.text(100 + 80 * x, 300 + 16 * y, cell)
    turned, file = pypdfium2.PdfDocument(bytes(document.output())), io.BytesIO()
    turned[0].set_rotation(90)
    turned.save(file)
    assert markdown(file.getvalue(), "pdf") == f"## Page 1\n\n{TABLE}"


def test_a_long_document_is_refused_before_all_of_it_is_read(monkeypatch):
    seen, original = [], pages._page
    monkeypatch.setattr(pages, "_page", lambda sheet: seen.append(1) or original(sheet))
    with pytest.raises(FileProblem, match="over 100 characters"):
        convert(placed_pdf(*[down(LONG)] * 20), "Document", "pdf", "", 100)
    assert len(seen) == 3


def test_centred_headers_stay_above_their_cells():
    header = [(100, 150, "Plant"), (200, 150, "Small"), (300, 150, "Large")]
    cells = [(50, 166, "Fern"), (350, 166, "9"), (50, 182, "Moss"), (250, 182, "3")]
    assert read(header + cells) == TABLE


def test_arabic_that_is_drawn_from_the_left():
    """As browsers print it: each glyph says which letter it stands for."""
    document = fpdf.FPDF(unit="pt")
    document.add_page()
    document.set_font("helvetica", size=10)
    for at, letter in enumerate(reversed("مجاني")):
        document._out(f"/Span <</ActualText <FEFF{ord(letter):04X}>>> BDC")
        document.text(50 + 5 * at, 150, "x")
        document._out("EMC")
    assert markdown(bytes(document.output()), "pdf") == "## Page 1\n\nمجاني"
