import csv
import io

import pytest

from tests.support.documents import markdown, workbook_of

WIDE = [["Plant", "Price", "Stock"], ["Fern", "5", "yes"], ["Moss", "3", "no"]]
NARROW = [row[:2] for row in WIDE]


def read_both_ways(rows):
    file = io.StringIO()
    csv.writer(file).writerows(rows)
    text = markdown(file.getvalue().encode(), "csv")
    assert markdown(workbook_of(rows), "xlsx") == f"## Sheet\n\n{text}"
    return text


@pytest.mark.parametrize(
    ("above", "rows", "expected"),
    [
        ([["Price list", "Spring"]], WIDE, "Price list Spring"),
        ([["Price list", "", "2024"]], WIDE, "Price list 2024"),
        (
            [["Shop"], ["Date:", "1 May"], ["By:", "Ann"], []],
            WIDE,
            "Shop\n\nDate: 1 May\n\nBy: Ann",
        ),
        ([["Price list", "2024"]], NARROW, "Price list 2024"),
        ([["Price list", "Spring"], []], NARROW, "Price list Spring"),
        ([["Sales", "Europe"]], [["Plant", "2023", "2024"], ["Fern", "5", "6"]], "Sales Europe"),
        ([["Shop", "FAQ"]], [["Question", "Answer"], ["Open?", "Yes"]], "Shop FAQ"),
        ([["# of plants"]], WIDE, "\\# of plants"),
    ],
)
def test_a_title_is_not_the_header(above, rows, expected):
    assert read_both_ways(above + rows) == f"{expected}\n\n{read_both_ways(rows)}"


@pytest.mark.parametrize(
    "rows",
    [
        [["", "Small", "Large"], ["Fern", "yes", "no"], ["Moss", "no", "no"]],
        [["Plant", "Price"], ["Fern", "5", "on sale"], ["Moss", "3", "new"]],
        [["Plant", "Price"], ["Fern", "ask us"], ["Moss", "3"]],
        [["Plant", "Place"], ["Fern", "shade"], ["Moss", "shade", "new"], ["Ivy", "wall"]],
        [["Plant", "Place"], [], ["Fern", "shade"], ["Moss", "shade"]],
    ],
)
def test_a_short_header_is_no_title(rows):
    assert read_both_ways(rows).startswith(f"| {' | '.join(rows[0])} |")


def test_a_code_fence_and_terminal_colours_are_not_data():
    source = b"```csv\nPlant,Price\n\x1b[32mFern\x1b[0m,5\nMoss,3\n```\n"
    assert markdown(source, "csv") == read_both_ways(NARROW)


def test_a_list_with_one_comma_keeps_its_header():
    assert markdown(b"Answer\nYes\nNo, sorry\nSoon", "csv").startswith("| Answer |")


def test_a_small_table_does_not_lower_the_limit_on_cells_for_others():
    before = csv.field_size_limit()
    markdown(b"a,b\n1,2\n", "csv")
    assert csv.field_size_limit() == before
