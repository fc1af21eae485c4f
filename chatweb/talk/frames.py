"""Reads what a widget sends, and names the fault in what it cannot read."""

import re
import time
import zoneinfo
from functools import lru_cache
from typing import Any, get_args

import msgspec

from chatweb.conversations.rules.commands import Wake
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.client_frames import AskForPerson, ClientFrame, FrameId, Hello, Send

from . import page_context

MAX_FRAME_CHARACTERS = 256_000
FRAMES_PER_SECOND = 20
FRAME_BURST = 200

_KNOWN_TYPES = {frame.__struct_config__.tag for frame in get_args(ClientFrame)}
_frames: msgspec.json.Decoder[ClientFrame] = msgspec.json.Decoder(ClientFrame)
_LANGUAGE = re.compile(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8}){0,3}")
_TIMEZONE = re.compile(r"[A-Z][\w+-]{1,30}(/[\w+-]{1,30}){0,2}", re.ASCII)


class BadFrame(Refused):
    def __init__(self, message: str, frame_id: str | None = None) -> None:
        super().__init__("bad_frame", message)
        self.frame_id = frame_id


def read_frame(text: str | bytes) -> ClientFrame | None:
    """None for a type that this version does not know."""
    if len(text) > MAX_FRAME_CHARACTERS:
        raise BadFrame(f"The frame is over {MAX_FRAME_CHARACTERS} characters.")
    try:
        frame: ClientFrame | None = _frames.decode(text)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        frame = _read_step_by_step(text)
    if isinstance(frame, Hello | Send | AskForPerson) and frame.page:
        frame.page = page_context.clean(frame.page)
    return frame


def _read_step_by_step(text: str | bytes) -> ClientFrame | None:
    """Several times slower, but it can say what is wrong."""
    try:
        data = msgspec.json.decode(text)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise BadFrame(f"The frame is not valid JSON. {error}") from None
    except RecursionError:
        raise BadFrame("The frame is nested too deeply.") from None
    if not isinstance(data, dict) or not isinstance(data.get("type"), str):
        raise BadFrame('A frame is a JSON object with a "type".')
    if data["type"] not in _KNOWN_TYPES:
        return None
    try:
        frame: ClientFrame = msgspec.convert(data, ClientFrame)
    except msgspec.ValidationError as error:
        raise BadFrame(f"{error}.", _usable_id(data.get("id"))) from None
    return frame


def wake(hello: Hello) -> Wake:
    """The browser's hints go on to vendors, so anything odd is dropped."""
    return Wake(True, language(hello.language), timezone(hello.timezone), hello.page)


def timezone(hint: str) -> str:
    return hint if _TIMEZONE.fullmatch(hint) and _is_timezone(hint) else ""


def language(hint: str) -> str:
    return hint if _LANGUAGE.fullmatch(hint) else ""


class FrameRate:
    """A token bucket for one connection."""

    def __init__(self) -> None:
        self._allowance: float = FRAME_BURST
        self._at = time.monotonic()

    def allows(self) -> bool:
        now = time.monotonic()
        earned, self._at = (now - self._at) * FRAMES_PER_SECOND, now
        self._allowance = min(self._allowance + earned, FRAME_BURST) - 1
        return self._allowance >= 0


def _usable_id(value: Any) -> str | None:
    try:
        return str(msgspec.convert(value, FrameId))
    except msgspec.ValidationError:
        return None


@lru_cache(1000)
def _is_timezone(name: str) -> bool:
    """Listing them all would hold the event loop for a tenth of a second."""
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, OSError, TypeError, ValueError):
        return False
    return True
