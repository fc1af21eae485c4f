"""Has exactly one of the visitor's tabs run a function of the page."""

import asyncio
import secrets
from typing import Any

from chatweb.conversations.rules import markup
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.client_frames import Claim, Result
from chatweb.events.messages import PageCall
from chatweb.vendors.errors import ToolFailure

from .journal import Journal

# Enough for a page that is just being loaded, on a bad line.
CLAIM_SECONDS = 8.0
RESULT_SECONDS = 20.0


class PageCalls:
    """For one turn, and one call at a time."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._one_at_a_time = asyncio.Lock()
        self._call = self._claim = ""
        self._claimed = asyncio.Event()
        self._result: asyncio.Future[Result] | None = None

    async def ask(self, name: str, arguments: Any) -> Any:
        async with self._one_at_a_time:
            self._call, self._claim = secrets.token_urlsafe(9), ""
            self._claimed.clear()
            self._result = asyncio.get_running_loop().create_future()
            self._journal.set_state(page_call=PageCall(self._call, name, arguments))
            try:
                await asyncio.wait_for(self._claimed.wait(), CLAIM_SECONDS)
                result = await asyncio.wait_for(self._result, RESULT_SECONDS)
            except TimeoutError:
                raise ToolFailure(
                    "The page did not answer. The function may or may not have run."
                    if self._claim
                    else "No open page has this function, so it was not run.",
                    harmless=not self._claim,
                ) from None
            finally:
                self._call = self._claim = ""
                self._journal.set_state(page_call=None)
        if result.error:
            raise ToolFailure(f"The page says: {markup.text(result.error[:500])}")
        return result.value

    def receive(self, frame: Claim | Result) -> None:
        """Raises Refused."""
        if isinstance(frame, Claim) and frame.call == self._call and not self._claim:
            self._claim = frame.id
            self._claimed.set()
            self._journal.set_state(page_call=None)
        elif isinstance(frame, Result) and frame.claim == self._claim and self._result:
            if not self._result.done():
                self._result.set_result(frame)
        else:
            raise Refused("call_gone")
