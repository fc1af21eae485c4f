"""The visitor, in the terms of a `message.send`."""

import zoneinfo
from datetime import datetime

from chatweb.vendors.base import Page, Visitor
from chatweb.vendors.loose import Json, text

PROFILE_FIELDS = (
    *("fullName", "firstName", "lastName", "gender", "locale", "timezone"),
    *("country", "email", "picture", "description", "location"),
)


def originator(visitor: Visitor) -> Json:
    """What Flow.ai's profile has no field for goes into its free metadata."""
    known = dict(visitor.identity.profile)
    if "name" in known:
        known.setdefault("fullName", known.pop("name"))
    if isinstance(known.get("timezone"), str):
        known["timezone"] = _hours_from_utc(known["timezone"])
    profile = {
        name: value for name in PROFILE_FIELDS if (value := known.pop(name, None)) is not None
    }
    parts = text(profile.get("firstName")), text(profile.get("lastName"))
    name = text(profile.get("fullName")) or " ".join(parts).strip() or "Anonymous"
    return {"name": name, "role": "external", "profile": profile, "metadata": known}


def metadata(visitor: Visitor, page: Page | None, button_params: Json) -> Json:
    extra = {"extra_context": visitor.extra_context} if visitor.extra_context else {}
    params = {
        name: [{"value": item} for item in (value if isinstance(value, list) else [value])]
        for name, value in (extra | visitor.identity.variables).items()
    }
    fields = {
        "language": visitor.language.partition("-")[0] or None,
        "timezone": _hours_from_utc(visitor.timezone),
        "params": params | button_params,
        # Where the vendor's own widget puts what the browser says.
        "domain": page and {"realm": "browser", "url": page.url, "title": page.title},
    }
    return {name: value for name, value in fields.items() if value is not None}


def _hours_from_utc(name: str) -> float | None:
    try:
        offset = datetime.now(zoneinfo.ZoneInfo(name)).utcoffset()
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None
    hours = offset.total_seconds() / 3600 if offset else 0.0
    return int(hours) if hours.is_integer() else hours
