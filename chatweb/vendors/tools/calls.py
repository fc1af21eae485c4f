"""What calls to the owner's servers have in common."""

import contextlib
from collections.abc import Iterator
from datetime import UTC, datetime

from chatweb.vendors.base import Caller
from chatweb.vendors.errors import ToolFailure, VendorError
from chatweb.vendors.loose import Json


def about(caller: Caller) -> Json:
    """Whom a call is for, in Open Indexer's words. Its `moment` has no time zone; ours is UTC."""
    return {
        "externalUserId": caller.tag or None,
        "metadata": {},
        "callSource": "WebChatClient" if caller.client else "Test",
        "conversationToken": caller.conversation or None,
        "moment": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S"),
    }


@contextlib.contextmanager
def as_tool_failure(name: str) -> Iterator[None]:
    """The model hears neither an address nor the server's words."""
    try:
        yield
    except VendorError as error:
        if error.harmless or 300 <= error.status < 500:
            told = "The tool failed."
        else:
            told = "The tool failed, and may or may not have taken effect. Do not call it again."
        # Whatever status it sent, a server that answered may have acted first.
        unsent = error.harmless and not error.status
        cause = f"The tool {name} failed. {error.safe_detail}"
        raise ToolFailure(told, cause, harmless=unsent) from error
