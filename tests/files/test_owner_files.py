"""Sheets, exports and pages as owners have them, from the file to its passages."""

import csv
import datetime
import io

import openpyxl
import pytest

from chatweb.knowledge.splitting import split
from tests.support.documents import markdown, placed_pdf, workbook_of


def passages(source, suffix="md"):
    text = markdown(source.encode() if isinstance(source, str) else source, suffix)
    return [("".join(section.headings[-1:]), section.text) for section in split(text)]


@pytest.mark.parametrize(
    ("value", "form", "shown"),
    [
        (0.15, "0%", "15%"),
        (0.125, "0.0%", "12.5%"),
        (4.9, '"£"#,##0.00', "£4.90"),
        (4.9, "[$£-809]#,##0.00", "£4.90"),
        (1234.5, "#,##0.00\\ [$€-407]", "1,234.50 €"),
        (-4.9, "$0.00", "-$4.90"),
        (-4.9, "$0.00;[Red]($0.00)", "($4.90)"),
        (4.9, '_-"£"* #,##0.00_-;\\-"£"* #,##0.00_-;_-"£"* "-"??_-;_-@_-', "£4.90"),
        (0, '0.00;-0.00;"free"', "free"),
        (2.5, '0.0# "kg"', "2.5 kg"),
        (2.675, "0.00", "2.68"),
        (1067, "00000", "01067"),
        (5550100, "000-0000", "555-0100"),
        (1500000, '0.0,,"M"', "1.5M"),
        (3, 'General" days"', "3 days"),
        (0.1 + 0.2, "General", "0.3"),
        (1.5, "# ?/?", "1.5"),
        (12345.0, "0.00E+00", "12345"),
        (True, "0.00", "True"),
        (datetime.time(9), "h:mm", "9:00"),
        (datetime.time(9), "hh:mm:ss", "09:00:00"),
        (datetime.time(17, 30), "h:mm AM/PM", "5:30 PM"),
        (datetime.timedelta(hours=36), "[h]:mm", "36:00"),
        (datetime.date(2024, 5, 1), "dd/mm/yyyy", "2024-05-01"),
        (datetime.datetime.fromisoformat("2024-05-01T09"), "dd/mm/yyyy h:mm", "2024-05-01 9:00"),
    ],
)
def test_a_cell_reads_as_the_sheet_shows_it(value, form, shown):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Item", "Value"])
    book.active.append(["Fern", value])
    book.active["B2"].number_format = form
    book.save(file)
    assert markdown(file.getvalue(), "xlsx").endswith(f"| Fern | {shown} |")


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ("<p>It is <b>free</b>.</p><p>Tea &amp; cake.</p>", "It is **free**.\n\nTea & cake."),
        (
            '<ul><li>A</li><li><a href="https://a.example">B</a></li></ul>',
            "- A\n- [B](https://a.example)",
        ),
        ("<h2>Steps</h2><div>One<br>Two</div>", "**Steps**\n\nOne\nTwo"),
        ("One<br/>Two", "One\nTwo"),
        ("<p>Free.", "Free."),
        ("If a < b, type <name>.", "If a < b, type <name>."),
    ],
)
def test_html_in_a_cell(cell, shown):
    rows, file = [["Question", "Answer"], ["<p>Post?</p>", cell]], io.StringIO()
    csv.writer(file).writerows(rows)
    assert passages(file.getvalue(), "csv") == [("Post?", shown)]
    assert passages(workbook_of(rows), "xlsx") == [("Post?", shown)]


@pytest.mark.parametrize("header", ["question,answer,notes\n", "question,answer\n", ""])
def test_no_other_cell_stands_in_for_a_missing_answer(header):
    rows = "Post?,,Ask Ann\nCards?,We take all the usual cards.,Checked"
    [(question, answer)] = passages(header + rows, "csv")
    assert (question, answer[:7]) == ("Cards?", "We take")


@pytest.mark.parametrize("title", ["FAQ", "How can we help?"])
@pytest.mark.parametrize(
    "form",
    [
        "<p><strong>{}?</strong> {}</p>",
        "<p><b>{}?<br></b>{}</p>",
        "<p><strong>{}</strong>? {}</p>",
        "<li><span><strong>{}?</strong></span> {}</li>",
        '<p><strong>{}?</strong> {} <a href="#top">Back to top</a></p>',
        '<h2>{}?</h2><p>{}</p><p><a href="faq.html#">↑ Nach oben</a></p>',
    ],
)
def test_bold_questions_in_html(title, form):
    page = f"<h1>{title}</h1>" + form.format("Post", "Free.") + form.format("Apps", "iOS only.")
    assert passages(page, "html") == [("Post?", "Free."), ("Apps?", "iOS only.")]


def test_a_link_to_the_top_in_markdown():
    assert passages("## Post?\nFree.\n\n[Back to top](#top)") == [("Post?", "Free.")]


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        ("Q: Post A: Free.\nQ: Cards? Really? A: Yes.", "txt"),
        ("Q: Post A: Free. Q: Cards? Really? A: Yes.", "txt"),
        ("**Q:** Post **A:** Free.\n\n**Q:** Cards? Really? **A:** Yes.", "md"),
        ("Question: Post. Answer: Free.\nQuestion: Cards? Really? Answer: Yes.", "txt"),
        *(
            (f"{header}\nPost,Free.\nCards? Really?,Yes.", "csv")
            for header in (
                '"Questions","Answers"',
                "Questions,Responses",
                "prompt,response",
                "Prompts,Replies",
                "prompt,completion",
            )
        ),
    ],
)
def test_more_ways_to_write_pairs(text, suffix):
    found = [(question.rstrip("."), answer) for question, answer in passages(text, suffix)]
    assert found == [("Post", "Free."), ("Cards? Really?", "Yes.")]


def test_a_letter_in_a_question_is_no_label():
    assert passages("Q: Plan A: how much?\nA: Five.") == [("Plan A: how much?", "Five.")]


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("£19<sup>99</sup>", "£19.99"),
        ("<sup>$</sup><b>19</b><sup><small>99</small></sup>", "$**19**.99"),
        ("1.299<sup>99</sup> €", "1.299,99 €"),
        ("£19.<sup>99</sup>", "£19.99"),
        ('£19<span class="price-cents">99</span>', "£19.99"),
        ('£100<sup><a href="#n">12</a></sup>', "£100 ¹²"),
        ('100<a href="#n"><sup>1</sup></a>', "100 ¹"),
        ('100<span style="vertical-align: super">1</span>', "100^1"),
        ("£4.90<sup>1</sup>", "£4.90 ¹"),
        ("2<sup>32</sup> on the 1<sup>st</sup>", "2^32 on the 1st"),
    ],
)
def test_raised_digits_do_not_join_a_number(source, shown):
    [(title, text)] = passages(f"<h2>{source}</h2><p>{source}</p>", "html")
    assert (title, text) == (shown.replace("*", ""), shown)


def test_tex_quotes_open_no_code():
    line = "Use `stable' or ``testing'', don't use `sid'."
    shown = [("", "Use ‘stable’ or “testing”, don't use ‘sid’.")]
    assert passages(line, "txt") == shown
    assert passages(placed_pdf([(50, 150, line)]), "pdf")[0][1] == shown[0][1]
    assert passages("Run `echo 'a'` and `ls`.", "txt") == [("", "Run `echo 'a'` and `ls`.")]
    assert (
        passages(placed_pdf([(50, 150, "A ` and a ` key.")]), "pdf")[0][1] == "A \\` and a \\` key."
    )


@pytest.mark.parametrize(
    "text",
    [
        "Tea ........ 2\nCake ........ 3",
        "Contents\nTea 2,50\nCake 3,90",
        "We sell:\n\n- [Tea](#tea)\n- [Cake](#cake)",
        "- [Tea](/tea#buy)\n- [Cake](/cake#buy)",
        "Contents\nScrews ........ 2\nBolts ........ 8",
        "Inhalt\n" + "\n".join(f"Teil {letter} {n}" for n, letter in enumerate("ABCDEFG", 1)),
        "Monday ........ 9\nFriday ........ 10\n\nIn winter\n\nMonday ........ 10\nFriday ........ 11",
        "Open on Monday? 9 to 17\nOpen on Friday? 9 to 18",
        "Extra cheese? ........ 1\nExtra ham? ........ 2",
    ],
)
def test_a_real_list_is_no_contents_list(text):
    kept = " ".join(map(" ".join, passages(f"{text}\n\n# Tea\nHot.\n# Cake\nSweet.")))
    assert all(line in kept for line in text.splitlines())


@pytest.mark.parametrize(
    ("tab", "panel"),
    [
        ('aria-controls="p{0}"', 'id="p{0}"'),
        ('id="t{0}"', 'aria-labelledby="t{0}"'),
        ("", ""),
    ],
)
@pytest.mark.parametrize("holder", ["div", "nav"])
def test_each_tab_is_a_passage_with_its_text(tab, panel, holder):
    parts = {"Post": "Free.", "Care": "<h2>Water</h2>Weekly.", "Reviews": "", "Size": "Tall."}
    tabs = "".join(f'<button role="tab" {tab.format(name)}>{name}</button>' for name in parts)
    panels = "".join(
        f'<div role="tabpanel" hidden {panel.format(name)}>{text}</div>'
        for name, text in parts.items()
    )
    page = f'<h1>Fern</h1><{holder} role="tablist">{tabs}</{holder}>{panels}'
    assert passages(page, "html") == [("Post", "Free."), ("Water", "Weekly."), ("Size", "Tall.")]
