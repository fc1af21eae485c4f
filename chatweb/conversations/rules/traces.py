"""What happened in a turn of a trial, which the preview explains to the owner."""

import msgspec


class _Record(msgspec.Struct, omit_defaults=True):
    pass


class Found(_Record):
    document: str
    title: str
    excerpt: str
    score: float
    # More likely to answer than not.
    answers: bool = True


class Search(_Record):
    text: str
    collections: list[str]
    # Best first; of `total`, only the best are kept.
    found: list[Found] = []
    total: int = 0
    # Nothing was found, and `found` is what came closest.
    missed: bool = False


class ToolUse(_Record):
    name: str
    outcome: str
    arguments: str = ""
    result: str = ""


class Trace(_Record):
    """One gateway's attempt. A turn that falls back or is retried has several."""

    turn: str
    gateway: str
    gateway_name: str
    is_fallback: bool = False
    minimum_score: float = 0
    # The turn's last message, which may be the visitor's. Empty if it has none.
    message: str = ""
    searches: list[Search] = []
    tools: list[ToolUse] = []
    failure: str = ""
    troubles: list[str] = []
    unanswered: bool = False
    wants_person: bool = False
