"""A sheet's cell as its owner sees it. openpyxl gives the format, but does not apply it."""

import datetime
import re
from decimal import ROUND_HALF_UP, Context, Decimal

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', re.IGNORECASE)
_DIGITS = ("0", "#", "?")
_ROUNDING = Context(prec=999, rounding=ROUND_HALF_UP)


def shown(value: object, form: str | None) -> object:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(form or "General"):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    if isinstance(value, datetime.datetime | datetime.time | datetime.timedelta):
        codes = (t for t in sections[0] if len(t) == 1 or re.fullmatch(r"\[[hms]+\]", t, re.I))
        return _moment(value, "".join(codes).lower())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    plain = f"{value:.15g}" if isinstance(value, float) else str(value)
    # Conditions, fractions and exponents are rare, and the bare number is still true.
    if not Decimal(plain).is_finite() or any(
        re.match(r"\[[<>=]|[/Ee@]$", token) for part in sections[:3] for token in part
    ):
        return plain
    at = 1 if value < 0 and sections[1:] else 2 if value == 0 and sections[2:] else 0
    text = _number(plain.lstrip("-"), sections[at]).strip()
    return ("-" * (value < 0 and not at) + text) if text else plain


def _number(plain: str, tokens: list[str]) -> str:
    parts = [plain if token.lower() == "general" else _literal(token) for token in tokens]
    places = [at for at, token in enumerate(tokens) if token in _DIGITS]
    if not places:
        return "".join(parts)
    start, end = places[0] - (tokens[: places[0]][-1:] == ["."]), places[-1] + 1
    number = Decimal(plain) * 100 ** tokens.count("%")
    pattern = "".join(token for token in tokens[start:end] if token in (*_DIGITS, ".", ","))
    inner = len(pattern) < end - start
    while tokens[end : end + 1] == [","]:
        number, end = number / 1000, end + 1
    whole, _, decimals = pattern.partition(".")
    number = number.quantize(Decimal(1).scaleb(-len(decimals)), context=_ROUNDING)
    left, _, right = f"{number:f}".partition(".")
    left = left.lstrip("0").zfill(whole.count("0"))
    right = right.rstrip("0").ljust(decimals.count("0"), "0")
    if inner and not decimals:
        # As in a phone number: digits fill their places from the right.
        for at in reversed(places):
            parts[at], left = (left, "") if at == start else (left[-1:], left[:-1])
        return "".join(parts)
    if "," in whole and left:
        left = f"{int(left):,}"
    digits = f"{left or 0}.{right}" if right else left or "0" * ("?" not in whole)
    return "".join([*parts[:start], digits, *parts[end:]])


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    if len(token) > 1:
        return {'"': token[1:-1], "\\": token[1:]}.get(token[0], "")
    return token


def _moment(value: datetime.datetime | datetime.time | datetime.timedelta, codes: str) -> str:
    """Dates stay in ISO order, which no reader can take for another day."""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        sign = "-" * (value.days < 0)
        if "h" not in codes:
            return f"{sign}{minutes}:{seconds:02}"
        return f"{sign}{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * ("s" in codes)
    hour, half = value.hour, ""
    if "am/pm" in codes or "a/p" in codes:
        hour, half = hour % 12 or 12, " AM" if hour < 12 else " PM"
    clock = f"{hour:0{1 + ('hh' in codes)}}:{value.minute:02}"
    clock += f":{value.second:02}" * ("s" in codes) + half
    if isinstance(value, datetime.time):
        return clock[clock.index(":") + 1 :] if "h" not in codes and not value.hour else clock
    if "h" not in codes:
        return str(value.date())
    if "d" not in codes and "y" not in codes:
        return clock
    return f"{value.date()} {clock}" if value.time() != datetime.time() else str(value.date())
