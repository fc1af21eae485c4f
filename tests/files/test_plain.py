import pytest

from tests.support.documents import markdown, slide_of, word_of


@pytest.mark.parametrize(
    ("data", "suffix", "expected"),
    [
        (word_of(("Top", "Heading 1"), "# of seats: C#"), "docx", "# Top\n\n\\# of seats: C#"),
        (
            slide_of("# of seats\vtwo\n---\n```"),
            "pptx",
            "## Slide 1\n\n\\# of seats\ntwo\n\\---\n\\```",
        ),
        (
            b"Run this:\n# Apt update\n\n# of seats: 2",
            "txt",
            "Run this:\n\\# Apt update\n\n\\# of seats: 2",
        ),
        (b"# Shop\n## Hours\nNine\n## Post\nFree", "txt", "# Shop\n## Hours\nNine\n## Post\nFree"),
        (b"Hello\n\n# Hours\nNine", "txt", "Hello\n\n# Hours\nNine"),
        (b"Hello\n# hours", "md", "Hello\n# hours"),
    ],
    ids=range(6),
)
def test_a_typed_hash_is_no_heading(data, suffix, expected):
    assert markdown(data, suffix) == expected


@pytest.mark.parametrize(
    ("text", "mark", "expected"),
    [
        ("Pay 100", "1", "Pay 100 ¹"),
        ("Free", "2", "Free ²"),
        ("9 m", "2", "9 m²"),
        ("1", "st", "1st"),
    ],
)
def test_a_footnote_mark_is_apart_from_what_it_marks(text, mark, expected):
    assert markdown(word_of(text, (mark, "raised")), "docx") == expected
    assert markdown(slide_of(text, mark), "pptx") == f"## Slide 1\n\n{expected}"
