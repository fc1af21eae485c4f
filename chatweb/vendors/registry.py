"""Finds adapters by vendor name: chatweb's own and those of other packages."""

import functools
import logging
from importlib.metadata import EntryPoint, entry_points

from .base import Adapter, AnyAdapter

logger = logging.getLogger(__name__)

ENTRY_POINT_GROUP = "chatweb.vendors"
BUILT_IN = {
    "openai": "chatweb.vendors.openai:OpenAI",
    "knowledge": "chatweb.vendors.knowledge:Knowledge",
    "boost": "chatweb.vendors.boost:Boost",
    "indigo": "chatweb.vendors.indigo:Indigo",
    "flow": "chatweb.vendors.flow:Flow",
    "plugix": "chatweb.vendors.plugix:Plugix",
    "rasa": "chatweb.vendors.rasa:Rasa",
    "n8n": "chatweb.vendors.n8n:N8n",
    "dify": "chatweb.vendors.dify:Dify",
    "flowise": "chatweb.vendors.flowise:Flowise",
    "agui": "chatweb.vendors.agui:AgUi",
    "a2a": "chatweb.vendors.a2a:A2A",
    "staff": "chatweb.vendors.staff:Staff",
}


@functools.cache
def adapters() -> dict[str, type[AnyAdapter]]:
    """Imports them all. A server that only chats needs no more than `find`."""
    return {name: _built_in(name) for name in BUILT_IN} | _of_other_packages()


def find(name: str) -> type[AnyAdapter] | None:
    return _built_in(name) if name in BUILT_IN else adapters().get(name)


def names() -> list[str]:
    return [*BUILT_IN, *_of_other_packages()]


@functools.cache
def _built_in(name: str) -> type[AnyAdapter]:
    adapter: type[AnyAdapter] = EntryPoint(name, BUILT_IN[name], "").load()
    return adapter


@functools.cache
def _of_other_packages() -> dict[str, type[AnyAdapter]]:
    found: dict[str, type[AnyAdapter]] = {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            adapter = entry.load()
            if entry.name in (*BUILT_IN, *found) or not issubclass(adapter, Adapter):
                raise TypeError("its name is taken, or it is not a subclass of Adapter")
        except Exception:
            # One broken package must not take the other vendors down.
            logger.exception("The vendor %r (%s) was not loaded.", entry.name, entry.value)
        else:
            found[entry.name] = adapter
    return found
