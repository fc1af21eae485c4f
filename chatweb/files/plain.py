"""Plain text as Markdown that says the same."""

import re

_SYNTAX = re.compile(r"^([ \t]*(?:[-*+] +)?)(#|```|~~~|<(?=[!?/a-zA-Z])|>|[-=]+[ \t]*$)", re.M)
_RAISED = str.maketrans("0123456789+-()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾")
_MARK = re.compile(r"[-+(]?\d[\d,) ]*|[a-z]\)?|[*†‡]+")
TO_TOP = re.compile(
    r"\W*(((go|back|return|scroll|jump|go back) )?(to )?(the )?top( of (the )?page)?"
    r"|(zurück )?(nach oben|zum (seiten)?anfang)|(retour en )?haut de (la )?page|retour en haut"
    r"|volver arriba|torna su|voltar ao topo|(terug )?naar boven|do góry|nahoru|başa dön|наверх"
    r"|返回顶部|[↑⬆▲^])\W*",
    re.IGNORECASE,
)
# Code comes first, so that its closing mark opens no quote.
_TEX_QUOTE = re.compile(
    r"(?<![\w`])(?:`[^`\s][^`\n]{0,300}(?<![\s(])`(?![\w`])"
    r"|``(?P<double>[^`]{1,300}?)(?:''|[\"”]|\u2019\u2019)"
    r"|`(?P<single>[^`\s][^`]{0,300}?)['\u2019](?!\w))"
)


def curl_quotes(text: str) -> str:
    """TeX and old manuals open a quote with a backtick, which in Markdown opens code."""

    def curled(found: re.Match[str]) -> str:
        if found["double"]:
            return f"“{found['double']}”"
        return f"\u2018{found['single']}\u2019" if found["single"] else found[0]

    return _TEX_QUOTE.sub(curled, text)


def escape(text: str) -> str:
    """Keeps a line from starting a heading or hiding those after it. Lists stay lists."""
    return _SYNTAX.sub(r"\1\\\2", text)


def text_file(text: str) -> str:
    """A `.txt` may hold Markdown. If not, its `#` starts a comment or means "number"."""
    if re.match(r"\s*# [^a-z\n].*\n(?!# )", text) or re.search(r"^(#{2,6} \w|```)", text, re.M):
        return text
    lines = ["", *curl_quotes(text).split("\n"), ""]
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
