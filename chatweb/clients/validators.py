"""Checks that the admin and the API share."""

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from yarl import URL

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
