"""The pages that a user may open. Django's app list knows them, and has checked permissions."""

from typing import Any, NamedTuple


class Place(NamedTuple):
    title: str
    url: str
    add_url: str = ""


# By a page's URL name, or a model's `app_label` and name with an underscore between.
Places = dict[str, Place]


def read(app_list: list[dict[str, Any]]) -> Places:
    return {
        entry.get("url_name") or f"{app['app_label']}_{entry['object_name'].lower()}": Place(
            str(entry["name"]), entry.get("admin_url") or "", entry.get("add_url") or ""
        )
        for app in app_list
        for entry in app["models"]
    }


def url(places: Places, key: str, query: str = "") -> str:
    """Empty if the user may not open it."""
    found = places[key].url if key in places else ""
    return f"{found}?{query}" if found and query else found
