"""The server's side of a conversation."""

from typing import Any

import msgspec

from chatweb.events.messages import State

from .records import Pending, Record


class Ledger(Record):
    pending: list[Pending] = []
    failed: Pending | None = None
    # Frame ids already acted on. They outlive a clear, so a late resend still changes nothing.
    recent_ids: list[str] = []
    # Which vendor account `adapter_state` belongs to.
    binding: str = ""
    adapter_state: Any = None
    greeted: bool = False
    counted: bool = False
    identity_version: int = 0
    # Messages whose transient buttons are still live.
    asking: list[str] = []
    language: str = ""
    timezone: str = ""


class Head(Record):
    state: State = msgspec.field(default_factory=State)
    ledger: Ledger = msgspec.field(default_factory=Ledger)
