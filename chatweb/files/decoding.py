"""Finds a text file's encoding: by what it marks, and only then by what it looks like."""

import codecs
import contextlib
import json
import re
import unicodedata

from .types import FileProblem

# Latin code pages differ in a few letters, which nothing in the file itself settles.
_LATIN = {"tr": "cp1254", "vi": "cp1258"} | dict.fromkeys(("cs", "hu", "pl", "ro", "sk"), "cp1250")
_OTHER = ["cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949"]
_DECLARED = re.compile(rb"<(?:meta[^>]+charset|\?xml[^>]+encoding)=[\"']?([\w-]+)", re.IGNORECASE)
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(data: bytes, language: str) -> str:
    text = _decode(data, language).lstrip("\ufeff").rstrip("\x1a\0")
    if len(_CONTROLS.findall(text[:4096])) > max(min(len(text), 4096) / 100, 2):
        raise FileProblem(
            "type", "This is no PDF, DOCX, XLSX, PPTX, HTML, CSV, Markdown or text file."
        )
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes, language: str) -> str:
    unicode = json.detect_encoding(data)  # byte-order marks, and UTF-16 or 32 without one
    with contextlib.suppress(UnicodeError):
        return data.decode(unicode)
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode(unicode, "replace")
    # Legacy text is seldom valid UTF-8 by chance, so this is UTF-8 with a legacy byte or two.
    mostly = data.decode(errors="surrogateescape")
    if len(re.findall("[^\0-\x7f\udc80-\udcff]", mostly)) > 2 * len(_STRAY.findall(mostly)):
        return _STRAY.sub(
            lambda stray: bytes([ord(stray[0]) % 256]).decode("cp1252", "replace"), mostly
        )
    if b"\0" in data[:4096]:
        return data.decode("latin-1")  # binary, as the caller will find
    if declared := _DECLARED.search(data[:2048]):
        name = declared[1].decode().lower()
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode("cp1252" if name in ("iso-8859-1", "latin1") else name)
    return _legacy(data, language)


def _legacy(data: bytes, language: str) -> str:
    from charset_normalizer import from_bytes

    # In Latin scripts accented letters stand among plain ones; in others they make whole words.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", data[:200_000])]
    if sum(run for run in runs if run > 2) < sum(runs) / 3 or not runs:
        with contextlib.suppress(UnicodeError):
            return data.decode(_LATIN.get(language, "cp1252"))
    elif best := from_bytes(data, cp_isolation=_OTHER).best():
        return str(best)
    raise FileProblem("encoding", "The file's encoding is unclear. Save it as UTF-8.")
