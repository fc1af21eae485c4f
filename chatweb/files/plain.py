"""Plain text as Markdown that says the same."""

import re

_SYNTAX = re.compile(r"^([ \t]*(?:[-*+] +)?)(#|```|~~~|<(?=[!?/a-zA-Z])|>|[-=]+[ \t]*$)", re.M)
_RAISED = str.maketrans("0123456789+-()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾")
_MARK = re.compile(r"[-+(]?\d[\d,) ]*|[a-z]\)?|[*†‡]+")


def escape(text: str) -> str:
    """Keeps a line from starting a heading or hiding those after it. Lists stay lists."""
    return _SYNTAX.sub(r"\1\\\2", text)


def text_file(text: str) -> str:
    """A `.txt` may hold Markdown. If not, its `#` starts a comment or means "number"."""
    if re.match(r"\s*# [^a-z\n].*\n(?!# )", text) or re.search(r"^(#{2,6} \w|```)", text, re.M):
        return text
    lines = ["", *text.split("\n"), ""]
    return "\n".join(
        escape(line)
        if line.lstrip().startswith("#")
        and (before.strip() or after.startswith("#") or line.lstrip("# ")[:1].islower())
        else line
        for before, line, after in zip(lines, lines[1:], lines[2:], strict=False)
    )


def raised(before: str, text: str) -> str:
    """What follows `before` for a superscript: a footnote mark must not join a word or number."""
    is_ordinal = text.isalpha() and text in "eao" and not re.search(r"[\d.,]{3}$", before)
    if is_ordinal or not _MARK.fullmatch(text):
        return text
    is_unit = re.search(r"(?<![^\W\d])([kcdm]?m|ft|in|[a-z])$", before[-4:])
    return ("" if is_unit or not before[-1:].strip() else " ") + text.translate(_RAISED)
