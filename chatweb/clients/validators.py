"""Checks that the admin and the API share."""

import re
from zoneinfo import ZoneInfo

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from yarl import URL

from chatweb import locales
from chatweb.events.forms import read_form

color = RegexValidator(r"^#([0-9a-fA-F]{3}){1,2}\Z", "Enter a colour such as #2a7f62.")


def origin(value: str) -> str:
    """`value` as a browser would send it. The host may start with `*.`."""
    problem = ValidationError(
        "%(value)s is not an origin. Write it like https://shop.example, with no path.",
        params={"value": repr(value)},
    )
    wildcard = "://*." in value
    try:
        url = URL(value.strip().replace("://*.", "://", 1))
        normal = str(url.origin())
    except ValueError:
        raise problem from None
    has_more = url.path != "/" or url.query_string or url.fragment or url.user
    if url.scheme not in ("http", "https") or has_more:
        raise problem
    # The origin goes into a Content-Security-Policy header.
    if not all(character.isalnum() or character in ":/.-_[]" for character in normal):
        raise problem
    return normal.replace("://", "://*.") if wildcard else normal


def host(value: str) -> str:
    """A host name as a browser would spell it. It may start with `*.`."""
    name = value.strip().removeprefix("*.")
    try:
        normal = URL(name if "://" in name else f"//{name}").raw_host or ""
    except ValueError:
        normal = ""
    if not re.fullmatch(r"[a-z0-9_.-]+", normal):
        problem = "%(value)s is not a host. Write it like cdn.example or *.cdn.example."
        raise ValidationError(problem, params={"value": repr(value)})
    return f"*.{normal}" if value.strip().startswith("*.") else normal


def language(value: str) -> str:
    """Our code for the language, or "" to follow the page and the browser."""
    found = locales.match(value)
    if value and not found:
        problem = "The widget has no words in %(value)s. It has: %(known)s."
        params = {"value": repr(value), "known": ", ".join(locales.available())}
        raise ValidationError(problem, params=params)
    return found or ""


def wording(strings: dict[str, str]) -> dict[str, str]:
    if unknown := sorted(strings.keys() - locales.strings("en").keys()):
        problem = "The widget has no string named %(name)s."
        raise ValidationError(problem, params={"name": repr(unknown[0])})
    return strings


def pages(text: str) -> None:
    for pattern in text.split():
        if not pattern.lower().startswith(("/", "*", "http://", "https://")):
            raise ValidationError(f"“{pattern}” must begin with /, * or https://.")
        if pattern.endswith((",", ";")) or ",/" in pattern:
            raise ValidationError(f"“{pattern}”: put only spaces between pages.")


def time_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValidationError(f"“{name}” is no time zone, such as Europe/Oslo.") from None


def form(definition: object) -> None:
    try:
        read_form(definition)
    except ValueError as error:
        raise ValidationError(str(error)) from None
