"""Reads the parts of a message or an artifact, in either version's spelling."""

import base64
import json
from dataclasses import dataclass, field
from typing import Any

from chatweb.events import blocks
from chatweb.events.forms import read_form
from chatweb.events.outputs import Output, Trouble
from chatweb.vendors.errors import VendorError
from chatweb.vendors.loose import Json, mapping, mappings, text

INLINE_FILE = "The agent sent a file as bytes, which was left out. Have it send an address."


@dataclass
class Content:
    text: str = ""
    # Files and forms, which follow the text.
    others: list[Output] = field(default_factory=list)
    data: list[Any] = field(default_factory=list)


def read(parts: Any, joint: str = "") -> Content:
    content, texts = Content(), []
    for part in mappings(parts):
        # Google's ADK marks its model's reasoning so.
        if mapping(part.get("metadata")).get("adk_thought"):
            continue
        if "text" in part:
            texts.append(text(part["text"]))
        elif "form" in mapping(part.get("data")):
            content.others.append(_form(part["data"]["form"]))
        elif "data" in part:
            content.data.append(part["data"])
        elif isinstance(file := _file(part), str):
            texts.append(file)
        elif file:
            content.others.append(file)
    content.text = joint.join(filter(None, texts))
    return content


def as_code(data: Any) -> str:
    # No line of JSON starts with a backtick, so none can close the fence.
    return f"```json\n{json.dumps(data, ensure_ascii=False, indent=2)}\n```"


def _form(definition: Any) -> blocks.Form:
    try:
        return read_form(definition)
    except ValueError as error:
        raise VendorError("bad_reply", f"The agent's form cannot be shown: {error}") from None


def _file(part: Json) -> Output | str | None:
    old = mapping(part.get("file"))
    url, name = (
        text(part.get("url") or old.get("uri")),
        text(part.get("filename") or old.get("name")),
    )
    kind = text(part.get("mediaType") or old.get("mimeType")).partition("/")[0]
    if url:
        if kind == "image":
            return blocks.Image(url, name)
        if kind == "video":
            return blocks.Video(url, name)
        return blocks.Audio(url, name) if kind == "audio" else blocks.File(url, name)
    if not (raw := text(part.get("raw") or old.get("bytes"))):
        return None
    try:
        return base64.b64decode(raw).decode() if kind == "text" else Trouble(INLINE_FILE)
    except ValueError:
        return Trouble(INLINE_FILE)
