"""What PDFium finds on each page: words with their places, ruled lines and bookmarks."""

import contextlib
import ctypes
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import pypdfium2
from pypdfium2 import raw

from chatweb.files import plain
from chatweb.files.types import FileProblem, encrypted

MAX_RULES = 5000
# PDFium writes U+FFFE or U+0002 for a hyphen at a line's end, and leaves out the line break.
_WORD = re.compile(r"[^\s\ufffe\x02]+[\ufffe\x02]?|[\ufffe\x02]")
_LIGATURES = re.compile("[\u2f00-\u2fdf\ufb00-\ufdff\ufe70-\ufefc]+")
_CLEAN = dict.fromkeys([*range(32), *range(0xD800, 0xE000)]) | {2: "-", 0xFFFE: "-", 0xF0B7: "•"}
_LEFTWARD = re.compile("[\u05d0-\u05ea\u0621-\u0652\ufb50-\ufefc]+")
_BOLD = re.compile(rb"bold|black|heavy|demi|-medi$|cmbx|sfbx|cmb10", re.I)
_MONO = re.compile(rb"mono|courier|consol|nimbusmon|cmtt|sftt", re.I)


@dataclass(slots=True)
class Span:
    """Text on one baseline, which is `y` points down the page."""

    text: str
    left: float
    right: float
    y: float
    size: float
    bold: bool = False
    mono: bool = False
    # Set where the span stands for a whole table.
    cells: list[list[str]] | None = None


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


@dataclass
class Page:
    box: Box
    words: list[Span]
    rules: list[Box]
    # Text that runs another way than the rest.
    aside: str = ""
    bookmarks: list[tuple[int, str]] = field(default_factory=list)


def read(data: bytes) -> Iterator[Page]:
    try:
        document = pypdfium2.PdfDocument(data)
    except pypdfium2.PdfiumError as error:
        if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
            raise encrypted() from None
        raise FileProblem("broken", "The file is damaged.") from None
    with contextlib.closing(document):
        bookmarks: dict[int, list[tuple[int, str]]] = {}
        for entry in document.get_toc():
            if target := entry.get_dest():
                title = " ".join(entry.get_title().split())
                bookmarks.setdefault(target.get_index(), []).append((entry.level, title))
        for number in range(len(document)):
            with contextlib.closing(document[number]) as sheet:
                page = _page(sheet)
            page.bookmarks = bookmarks.get(number, [])
            yield page


def _page(sheet: Any) -> Page:
    letters = _Letters(sheet.get_textpage())
    found = [(letters.turns(word.start()), word) for word in _WORD.finditer(letters.text)]
    turns = Counter(turn for turn, _ in found).most_common(1)[0][0] if found else 0
    box = _upright(turns, *sheet.get_bbox())
    words = [letters.word(*word.span(), turns) for turn, word in found if turn == turns]
    if letters.run_down():
        return Page(box, [], [], _clean(re.sub(r"\s*\n\s*", "", letters.text)))
    paths = islice(sheet.get_objects([raw.FPDF_PAGEOBJ_PATH], max_depth=1), MAX_RULES)
    return Page(
        box,
        [word for word in words if word.text],
        [_upright(turns, *path.get_bounds()) for path in paths],
        _clean(" ".join(word[0] for turn, word in found if turn != turns)),
    )


def _upright(turns: int, left: float, bottom: float, right: float, top: float) -> Box:
    for _ in range(turns):
        left, bottom, right, top = bottom, -right, top, -left
    return Box(left, -top, right, -bottom)


def _clean(text: str) -> str:
    if text.isascii() and text.isprintable():
        return text
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "ignore").translate(_CLEAN)
    text = _LIGATURES.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
    return unicodedata.normalize("NFC", text).strip()


class _Letters:
    """Calls into PDFium are slow, so most words are measured by their first and last letter."""

    def __init__(self, textpage: Any) -> None:
        self._keep, self._page = textpage, textpage.raw
        self._matrix, self._rect = raw.FS_MATRIX(), raw.FS_RECTF()
        self._x, self._y = ctypes.c_double(), ctypes.c_double()
        self._font = ctypes.create_string_buffer(256)
        count = textpage.count_chars()
        self.text: str = textpage.get_text_range()
        if len(self.text) != count:
            codes = (raw.FPDFText_GetUnicode(self._page, at) for at in range(count))
            self.text = "".join(chr(min(code, 0x10FFFF)) for code in codes)

    def turns(self, at: int) -> int:
        raw.FPDFText_GetMatrix(self._page, at, self._matrix)
        return round(math.atan2(self._matrix.b, self._matrix.a) / (math.pi / 2)) % 4

    def run_down(self) -> bool:
        """Whether this is Chinese or Japanese in vertical lines."""
        pairs = islice(re.finditer("[\u3040-\u9fff]\\s*[\u3040-\u9fff]", self.text), 20)
        steps = [(self._place(p.start(), 0), self._place(p.end() - 1, 0)) for p in pairs]
        down = sum(abs(a.left - b.left) < 1 and b.y > a.y for a, b in steps)
        return down > max(len(steps) * 0.7, 3)

    def word(self, start: int, end: int, turns: int) -> Span:
        text = self.text[start:end]
        first = self._place(start, turns)
        last = self._place(end - 1, turns) if end - start > 1 else first
        left, right = min(first.left, last.left), max(first.right, last.right)
        if first.size != last.size or (len(text) > 2 and re.search(r"\d\W*$|\d[^\0-~]", text)):
            places = [self._place(at, turns) for at in range(start, end)]
            first = max(places, key=lambda place: round(place.size))
            text = _with_marks(text, [is_raised(place, first) for place in places])
        elif first.left < last.left and _LEFTWARD.fullmatch(text):
            text = text[::-1]  # PDFium leaves some Arabic words in the order of their drawing
        self._font.value = b""
        raw.FPDFText_GetFontInfo(self._page, start, self._font, len(self._font), None)
        bold, mono = (bool(kind.search(self._font.value)) for kind in (_BOLD, _MONO))
        return Span(_clean(text), left, right, first.y, first.size, bold, mono)

    def _place(self, at: int, turns: int) -> Span:
        rect, matrix = self._rect, self._matrix
        raw.FPDFText_GetLooseCharBox(self._page, at, rect)
        raw.FPDFText_GetCharOrigin(self._page, at, self._x, self._y)
        raw.FPDFText_GetMatrix(self._page, at, matrix)
        size = abs(raw.FPDFText_GetFontSize(self._page, at)) * math.hypot(matrix.c, matrix.d)
        box = _upright(turns, rect.left, rect.bottom, rect.right, rect.top)
        x, y = self._x.value, self._y.value
        if size < 2:  # a bitmap font keeps its scale to itself
            size = max(box.bottom - box.top, 2)
        return Span("", box.left, box.right, (-y, x, y, -x)[turns], round(size, 1))


def is_raised(span: Span, base: Span) -> bool:
    return span.size < 0.9 * base.size and 0.12 * base.size < base.y - span.y < 0.8 * base.size


def _with_marks(text: str, raised: list[bool]) -> str:
    result, mark = "", ""
    for letter, is_mark in zip([*text, ""], [*raised, False], strict=True):
        if is_mark:
            mark += letter
            continue
        if mark:
            result += plain.raised(result, mark) + " " * letter.isalnum()
        result, mark = result + letter, ""
    return result
