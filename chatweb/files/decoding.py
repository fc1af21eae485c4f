"""Finds a text file's encoding: by what it marks, and only then by what it looks like."""

import codecs
import contextlib
import json
import re
import unicodedata
from collections import Counter

from .types import FileProblem

# Latin code pages differ in a few letters, which the file itself may not settle.
_LATIN = {"tr": "cp1254", "vi": "cp1258"} | dict.fromkeys(("cs", "hu", "pl", "ro", "sk"), "cp1250")
# Read in the wrong code page, a text has letters that no one language has together.
_ALPHABETS = {
    "cp1252": "àâæçéèêëîïôœùûüÿ áéíñóúü àáâãçéêíóôõúü àèéìòóù äöüßé åæøéóòô åäöõéšž áéèëíïóöü "
    "àçèéíïòóúü áðéíóúýþæö",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž",
    "cp1254": "âçğıîöşûüİ",
}
# Signs in the place of another code page's letters, where no sign would stand.
_ODD_SIGN = re.compile(r"(?<=[^\W\d])(?:[¹¼¾¿¥£¯ª]|(?<![^a-z]m)(?<![ck]m)³|º)|[¹³¼¾¥¯](?=[a-z]{2})")
_ODD_LETTER = re.compile(
    r"\b[ŁĄąłĽľ](?![^\W\d])|[ìù][a-z]|[a-z]ý[lnrz]|[a-z]{2}þ|\bKè|õ\b|\bº[a-z]"
)
_ENGLISH = rb"(?i)\b(?:the|and|of|from|with|you|your|how|what|who|is|are|our|for)\b"
_OTHER = ["cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949"]
_OTHER += ["euc_jis_2004", "koi8_u"]
_OWN = {"ru": "cp1251", "uk": "cp1251", "el": "cp1253", "he": "cp1255", "ar": "cp1256"}
_OWN |= {"ko": "cp949", "ja": "cp932"}
_DECLARED = re.compile(rb"<(?:meta[^>]+charset|\?xml[^>]+encoding)=[\"']?([\w-]+)", re.IGNORECASE)
_KANA = re.compile("[\u3041-\u30f6]")
_COLOURS = re.compile(r"\x1b\[[\d;]{0,20}m")
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(data: bytes, language: str) -> str:
    text = _decode(data, language).lstrip("\ufeff").rstrip("\x1a\0")
    text = _COLOURS.sub("", text)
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
    # In Latin scripts accented letters stand among plain ones; in others they make whole words.
    sample = data[:200_000]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    candidates = _OTHER
    if sum(run for run in runs if run > 2) < sum(runs) / 3 or not runs:
        latin = _latin(sample, _LATIN.get(language, "cp1252"))
        # Big5 and Shift-JIS look like that too, since their second bytes may be plain letters.
        is_dense = re.search(rb"(?<![a-zA-Z])(?:[\x81-\xfe][\x40-\x7e\x80-\xfe]){2}", sample)
        candidates = [latin, "cp932", "big5"] if is_dense else [latin]
    valid = [name for name in candidates if _fits(data, name)]
    # Kana give Japanese away. In EUC-JP it takes more, since Big5 has common words in their place.
    for japanese, share in (("cp932", 0.2), ("euc_jis_2004", 0.28)):
        kana = len(_KANA.findall(sample.decode(japanese, "ignore"))) if japanese in valid else 0
        if kana > max(share * sum(runs), 2):
            return data.decode(japanese)
    # The visitor's language settles what a few letters cannot.
    if len(valid) > 1 and sum(runs) < 9 and (own := _OWN.get(language, "")) in valid:
        return data.decode(own)
    if name := _likeliest(data, valid) if len(valid) > 1 else "".join(valid):
        return data.decode(name)
    raise FileProblem("encoding", "The file's encoding is unclear. Save it as UTF-8.")


def _latin(sample: bytes, usual: str) -> str:
    """The usual code page, unless another makes better words of the text."""
    if usual not in _ALPHABETS:
        return usual
    misfits = {name: _misfits(sample, name) for name in _ALPHABETS if _fits(sample, name)}
    best = [name for name in misfits if misfits[name] == min(misfits.values())]
    if not best or usual in best:
        return usual
    # Foreign names fit no one alphabet either, so the words around them have a say.
    if usual in misfits and len(re.findall(_ENGLISH, sample)) > len(sample.split()) / 8:
        return usual
    return best[0] if len(best) == 1 else _likeliest(sample, best) or usual


def _misfits(sample: bytes, name: str) -> int:
    text = sample.decode(name)
    letters = Counter(c if c == "İ" else c.lower() for c in re.findall(r"[À-ÖØ-öø-ž]", text))
    alphabets = _ALPHABETS[name].split()
    # Without their commonest vowels, what looks like Icelandic or Romanian is Turkish.
    for letter, vowels in (("þ", "áéíóúæ"), ("ţ", "ăâî")):
        if letters.keys().isdisjoint(vowels):
            alphabets = [alphabet for alphabet in alphabets if letter not in alphabet]
    foreign = min(sum(n for c, n in letters.items() if c not in own) for own in alphabets)
    return foreign + len(_ODD_SIGN.findall(text)) + len(_ODD_LETTER.findall(text))


def _fits(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeError:
        return False
    return True


def _likeliest(data: bytes, names: list[str]) -> str | None:
    try:
        import chardet
    except ModuleNotFoundError:  # without the files extra; this one needs a few lines to be right
        from charset_normalizer import from_bytes

        best = from_bytes(data, cp_isolation=names).best()
        return best.encoding if best else None
    # Only the words in question: markup and numbers would drown them.
    words = b" ".join(word for word in data[:2_000_000].split() if not word.isascii())[:50_000]
    found = chardet.detect(words, include_encodings=names, no_match_encoding=names[0])["encoding"]
    return next((name for name in (found, *names) if name and _fits(data, name)), None)
