"""Figures as an owner reads them."""

from decimal import Decimal

NOTHING = "No data"


def number(value: float | None) -> str:
    return NOTHING if value is None else f"{value:,.0f}"


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def percent(share: float | None) -> str:
    """Only none is 0%, and only all is 100%."""
    if share is None:
        return NOTHING
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def time_unit(seconds: float) -> tuple[int, str]:
    """Its length in seconds, and its name."""
    if seconds < 120:
        return 1, "s"
    return (60, "min") if seconds < 7200 else (3600, "h")


def duration(seconds: float | None) -> str:
    if seconds is None:
        return NOTHING
    length, unit = time_unit(seconds)
    value = seconds / length
    return f"{value:,.{2 if value < 1 else 1 if value < 10 else 0}f} {unit}"


def money(amount: Decimal | float | None, currency: str) -> str:
    if amount is None:
        return "No price"
    if 0 < amount < 0.0001:
        return f"<0.0001 {currency}"
    return f"{amount:,.{4 if 0 < amount < 0.1 else 2}f} {currency}"


def short(value: float) -> str:
    """For an axis."""
    for size, suffix in ((10**9, "B"), (10**6, "M"), (10**3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:.6f}".rstrip("0").rstrip(".")
