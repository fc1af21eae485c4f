"""Plugix's replies, whole or streamed, as outputs."""

import json
from collections.abc import Iterator
from typing import Literal

from chatweb.events.blocks import Choice, Confirmation, Text, ToolCall
from chatweb.events.outputs import Delta, Output, Usage
from chatweb.vendors.loose import Json, count, mapping, mappings, text

from .errors import plugix_error

MAX_DETAIL_CHARACTERS = 4000


class Reply:
    """Any event may carry the session, the usage or a pending action; the last one counts."""

    def __init__(self) -> None:
        self.session_id = ""
        self.understood = False
        self.complete = False
        self._usage: Json = {}
        self._pending: Json = {}

    def feed(self, event: Json) -> Iterator[Output]:
        kind = event.get("type")
        if event.get("success") is False or kind == "error":
            error = plugix_error(200, event, {})
            # Once the reply has begun, tools may have run.
            error.harmless &= not self.understood
            raise error
        # Some documented examples have no `data` wrapper.
        data = event | mapping(event.get("data"))
        self.session_id = text(data.get("sessionId")) or self.session_id
        self._usage = mapping(data.get("usage")) or self._usage
        self._pending = mapping(data.get("pendingAction")) or self._pending
        whole = kind is None and any(
            key in data for key in ("response", "toolCalls", "pendingAction")
        )
        self.understood |= whole or kind in ("text", "tool_call", "done")
        self.complete = whole or kind == "done"
        if kind == "text":
            yield Delta(text(data.get("content")))
        elif kind == "tool_call":
            yield _tool_call(data, "called")
        elif whole:
            yield from (_tool_call(call, "ok") for call in mappings(data.get("toolCalls")))
            yield Text(text(data.get("response")), "markdown")

    def finish(self) -> Iterator[Output]:
        if self._usage:
            yield Usage(
                count(self._usage.get("inputTokens")), count(self._usage.get("outputTokens"))
            )
        if self.complete and self._pending and self._pending.get("requiresConfirmation", True):
            items = self._pending.get("items")
            yield Confirmation(
                text(self._pending.get("tool")),
                Choice("Confirm", payload=True),
                Choice("Cancel", payload=False),
                len(items) if isinstance(items, list) else 0,
            )


def _tool_call(call: Json, otherwise: Literal["ok", "called"]) -> ToolCall:
    facts = {name: call[name] for name in ("input", "result", "error") if name in call}
    detail = (
        json.dumps(facts, ensure_ascii=False, indent=1)[:MAX_DETAIL_CHARACTERS] if facts else ""
    )
    if call.get("error"):
        return ToolCall(text(call.get("tool")), "failed", detail)
    return ToolCall(text(call.get("tool")), "ok" if "result" in call else otherwise, detail)
