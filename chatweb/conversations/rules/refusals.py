"""Reasons for which a visitor's request is turned down."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from typing import Any

from django import db

from chatweb.clients.models.meter import OverQuota
from chatweb.crypto import LostKey
from chatweb.events.server_frames import Error

logger = logging.getLogger(__name__)

MESSAGES = {
    "unauthorized": "This access key is unknown or has expired.",
    "origin": "This site is not among the client's allowed sites.",
    "storage": "The chat cannot store anything right now. Try again in a moment.",
    "restarting": "The chat is restarting.",
    "empty": "The message is empty.",
    "too_long": "The message is longer than {limit} characters.",
    "queue_full": "Too many messages are waiting for a reply.",
    "blocked": "This conversation takes no messages now.",
    "button_gone": "This button no longer works.",
    "message_gone": "The conversation has no such message.",
    "nothing_to_retry": "There is no failed reply to try again.",
    "max_messages": "The chat has reached its limit of {limit} messages.",
    "max_conversations": "There are already {limit} conversations. Delete one first.",
    "conversation_gone": "There is no such conversation, or it has been deleted.",
    "too_fast": "Frames are coming too fast.",
    "too_many_sockets": "There are already {limit} connections open.",
    "file_count": "There are too many files.",
    "file_gone": "An attached file is no longer there. Add it again.",
    "not_asked": "The visitor is not asking for a person, and this client's chats are private.",
    "vendor_has_it": "One of the vendor's own agents has this chat.",
    "unreachable": "The client no longer lets this visitor into this conversation. Close the chat, "
    "or allow anonymous visitors or several conversations again.",
    "bad_address": "This is no e-mail address.",
    "call_gone": "Another tab has this call, or it is over.",
    "form_first": "Answer the form before the chat first.",
    "unsupported": "This chat cannot do that.",
}


class Refused(Exception):
    def __init__(
        self, code: str, message: str = "", limit: int = 0, retry_after: int = 0, field: str = ""
    ) -> None:
        self.field = field
        self.code = code
        self.limit = limit
        self.retry_after = retry_after
        self.message = message or MESSAGES[code].format(limit=limit)
        super().__init__(self.message)

    def frame(self, frame_id: str | None = None) -> Error:
        return Error(self.code, self.message, frame_id, self.limit, self.retry_after, self.field)

    @classmethod
    def over(cls, quota: OverQuota) -> "Refused":
        return cls("rate_limited", str(quota), quota.limit, quota.retry_after)

    @classmethod
    def of(cls, frame: Error) -> "Refused":
        return cls(frame.code, frame.message, frame.limit, frame.retry_after, frame.field)


@contextlib.contextmanager
def refusing_on_storage_errors() -> Iterator[None]:
    try:
        yield
    except (db.Error, LostKey) as error:
        logger.error("A visitor's request failed on storage: %s", error)
        raise Refused("storage") from None


async def despite_cancelling(
    start: Callable[[Coroutine[Any, Any, Refused | None]], Awaitable[Refused | None]],
    work: Awaitable[object],
) -> None:
    """`work` ends in a task even if the caller is cancelled. A refusal is no failure of that."""

    async def refusal_of() -> Refused | None:
        try:
            await work
        except Refused as refusal:
            return refusal
        return None

    if refusal := await asyncio.shield(start(refusal_of())):
        raise refusal
