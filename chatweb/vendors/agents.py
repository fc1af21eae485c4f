"""What the agent protocols share: how the key is sent, and what an agent is told."""

import re
from typing import Annotated

from chatweb.events.inputs import Input, Utterance

from .base import AttachedFile, Context
from .loose import Json
from .settings import setting

_OUR_HEADERS = {"accept", "connection", "content-length", "content-type", "host"}


def _check_header(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", name):
        raise ValueError("Enter only the header's name, such as X-API-Key.")
    if name.lower() in _OUR_HEADERS | {"transfer-encoding", "upgrade"}:
        raise ValueError("This header has another job, and cannot carry a key.")


ApiKey = Annotated[str, setting("API key", "If the agent wants one.", "secret")]
KeyHeader = Annotated[
    str,
    setting(
        "Key's header",
        "Such as X-API-Key. Empty sends the key as a Bearer token.",
        advanced=True,
        check=_check_header,
    ),
]


def key_headers(key: str, header: str) -> dict[str, str]:
    if not key:
        return {}
    return {header: key} if header else {"Authorization": f"Bearer {key}"}


def facts(context: Context, input: Input) -> Json:
    """Without the user token: an agent can be talked into repeating anything it is told."""
    visitor, page = context.visitor, context.page
    known = {
        "tag": context.caller.tag,
        "profile": visitor.identity.profile,
        "variables": visitor.identity.variables,
        "extraContext": visitor.extra_context,
        "language": visitor.language,
        "timezone": visitor.timezone,
        "page": page and {"url": page.url, "title": page.title},
        "answers": input.answers if isinstance(input, Utterance) else None,
    }
    return {name: value for name, value in known.items() if value}


def document_text(file: AttachedFile) -> str:
    name = file.name.replace('"', "'")
    return f'<document name="{name}">\n{file.data.decode()}\n</document>'
