import pytest
from hypothesis import given
from hypothesis import strategies as st

from chatweb.knowledge.splitting import split
from tests.support.documents import markdown, pdf_table, placed_pdf, word_of, workbook_of

PAIRS = [
    ("How much is delivery?", "It is 5 euros, or free."),
    ("Can I pay by card?", "Yes, by any."),
]


def pairs(text):
    return [
        (section.headings[-1] if section.headings else "", section.text) for section in split(text)
    ]


def written(form, between="\n"):
    return between.join(form.format(n=n, q=q, a=a) for n, (q, a) in enumerate(PAIRS, 1))


@pytest.mark.parametrize("between", ["\n", "\n\n", "\r\n\r\n---\r\n\r\n"])
@pytest.mark.parametrize(
    "form",
    [
        "Q: {q}\nA: {a}",
        "q : {q}\n\na : {a}",
        "Q: {q} A: {a}",
        "Q: {q}\n{a}",
        "Q{n}. {q}\nA{n}. {a}",
        "Question {n}: {q}\nAnswer: {a}",
        "Question:\n{q}\nAnswer:\n{a}",
        "{n}. Q: {q}\n   A: {a}",
        "- Q: {q}\n  A: {a}",
        "F: {q}\nA: {a}",
        "P: {q}\nR: {a}",
        "S: {q}\nS: {a}",
        "Вопрос: {q}\nОтвет: {a}",
        "问：{q}\n答：{a}",
        "**Q:** {q}\n**A:** {a}",
        "**Q: {q}**\n\n**A**: {a}",
        "**{q}**\n{a}",
        "**{q}** {a}",
        "**{n}. {q}**\n\n{a}",
        "{n}. **{q}**\n   {a}",
        "{n}. {q}\n{a}",
        "{n}) {q}\n\n{a}",
        "{q}\n{a}",
        "## 1.{n} {q}\n{a}",
        "##\xa0{q}\n{a}",
        "Question\xa0: {q}\nRéponse\xa0: {a}",
        "## Q: {q}\nA: {a}",
    ],
)
def test_pairs_in_text(form, between):
    assert pairs(written(form, between)) == PAIRS


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("question,answer\n", '{q},"{a}"'),
        ("Question,Answer\n", "{q},{a}"),
        ("Frage;Antwort\n", "{q};{a}"),
        ("问题\t答案\n", "{q}\t{a}"),
        ("Q|A\n", "{q}|{a}"),
        ("Réponse;Question\n", "{a};{q}"),
        ("Title;Content\n", "{q};{a}"),
        ("ID;Category;Question;Answer\n", "{n};Shop;{q};{a}"),
        ("", "{q};{a}"),
        ("", "{n};{q};{a}"),
    ],
)
def test_pairs_in_a_csv(header, form):
    assert pairs(markdown((header + written(form)).encode(), "csv")) == PAIRS


def test_pairs_in_other_files():
    rows = [("Question", "Answer"), *PAIRS]
    labelled = word_of(*(line for q, a in PAIRS for line in (f"Q: {q}", f"A: {a}")))
    bold = word_of(*(line for q, a in PAIRS for line in ((q, "bold"), a)))
    numbered = word_of(*(line for q, a in PAIRS for line in ((q, "List Number"), a)))
    for data in (workbook_of(rows), pdf_table(rows), labelled, bold, numbered):
        assert pairs(markdown(data, "")) == PAIRS
    assert pairs(markdown("\n".join(map("\t".join, rows)).encode(), "txt")) == PAIRS


@pytest.mark.parametrize(
    ("size", "style", "label"), [(14, "", ""), (10, "B", ""), (10, "I", ""), (10, "", "Q: ")]
)
def test_pairs_in_a_pdf_with_contents_and_page_numbers(size, style, label):
    (q1, a1), (q2, a2) = PAIRS
    data = placed_pdf(
        [(50, 150, "Contents", 16), (50, 180, f"{q1} ........ 2"), (50, 195, f"{q2} ........ 3")],
        [
            (50, 150, label + q1, size, style),
            (50, 166, a1),
            (50, 700, label + q2, size, style),
            (290, 810, "2"),
        ],
        [(50, 150, a2), (290, 810, "3")],
    )
    assert pairs(markdown(data, "pdf")) == PAIRS


def test_a_sheet_loses_no_cell_and_no_paragraph():
    rows = [
        ["Topic", "Question", "Answer", "Link"],
        ["Post", "Prices", "Two:\n\n- a | b\n# of days: 3", "https://shop.example"],
        ["", "Abroad?", "No"],
    ]
    assert list(split(markdown(workbook_of(rows), "xlsx"))) == [
        (
            ("Sheet", "Post", "Prices"),
            "Two:\n\n- a | b\n\\# of days: 3\n\nLink: https://shop.example",
        ),
        (("Sheet", "Post", "Abroad?"), "No"),
    ]


def test_a_stored_table_with_a_title_for_its_header_and_a_note_below():
    table = "| Shop | 2024 |\n|---|---|\n| Question | Answer |\n" + written("| {q} | {a} |")
    assert pairs(f"# FAQ\n{table}\n\nMore soon.") == [
        ("FAQ", "Shop 2024"),
        *PAIRS,
        ("FAQ", "More soon."),
    ]


def test_topics_steps_and_later_headings():
    text = "# FAQ\n**Post**\n\nQ: Returns\nA: Like so:\n1. Pack it.\n2. Sure?\n\n**Money**\n\nQ: Cards?\nA: Yes\n### Us\nHi"
    assert list(split(text)) == [
        (("FAQ", "Post", "Returns"), "Like so:\n\n1. Pack it.\n2. Sure?"),
        (("FAQ", "Money", "Cards?"), "Yes"),
        (("FAQ", "Us"), "Hi"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "| Plant | Note |\n|---|---|\n| Fern | Likes shade. |\n| Moss | Needs none. |",
        "| Feature | Basic | Pro |\n|---|---|---|\n| Free post? | no | yes |\n| Cards? | yes | yes |",
        "| Question | Votes |\n|---|---|\n| Happy? | 12 |\n| Coming back? | 9 |",
        "| P | R | T |\n|---|---|---|\n| high | low | hot |",
        "T: 555 0100\nF: 555 0101\nA: High Street 1",
        "1. Is it plugged in?\n2. Is it on?\n3. Is the fuse whole?\n\nThen call us.",
        "```\nQ: Is this code?\nA: Yes\n```",
        "Tea ........ 2\nCoffee ........ 3\nCake ........ 4",
        "Contents\nScrews ........ 8\nBolts ........ 2",
    ],
)
def test_other_text_stays_as_it_is(text):
    assert pairs(text) == [("", text)]


@pytest.mark.parametrize("title", ["", "## Contents\n", "**Inhalt**\n\n"])
@pytest.mark.parametrize(
    "entry", ["{q} . . . . . . {n}", "{n}. [{q}](#q{n})", "- {q}", "[{q}\t{n}](#_Toc{n})"]
)
def test_a_contents_list_is_no_answer(title, entry):
    assert pairs(f"# FAQ\n{title}{written(entry)}\n\n" + written("## {q}\n{a}")) == PAIRS


def test_an_index_is_no_answer_and_a_list_of_plans_is():
    text = "- Basic\n- Pro\n# Basic\nLow\n# Pro\nHigh\n# Index\n## B\nbasic, 1\nbills, 2, 4\n## P\npro, 2"
    assert pairs(text) == [("", "- Basic\n- Pro"), ("Basic", "Low"), ("Pro", "High")]


def test_a_number_that_is_part_of_the_question_stays():
    assert pairs("## 3.5 mm jack?\nYes\n## 2 for 1?\nNo") == [
        ("3.5 mm jack?", "Yes"),
        ("2 for 1?", "No"),
    ]


@given(
    st.lists(
        st.sampled_from(
            [
                "Q: ",
                "A: ",
                "why?",
                "**",
                "1. ",
                "\n",
                "\n\n",
                "# ",
                "|",
                "\n|-|-|\n",
                "x",
                " .... 3",
                "```",
            ]
        )
    )
)
def test_any_mixture_splits_into_passages_with_text(parts):
    assert all(section.text for section in split("".join(parts)))


def test_the_same_questions_for_two_products_are_no_contents_list():
    assert pairs(f"# One\n{written('{q}' + chr(10) + '{a}')}\n" * 2) == PAIRS * 2


def test_pasted_no_break_spaces():
    assert pairs("##\xa0By\xa0card?\nYes") == [("By card?", "Yes")]
