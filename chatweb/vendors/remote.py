"""The base of a vendor that keeps the history itself and takes one POST for each message."""

import secrets
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import msgspec
from yarl import URL

from chatweb.events.inputs import Input, Press, Utterance

from . import loose
from .base import Adapter
from .complaints import Complaint
from .errors import VendorError, reported_error, status_error
from .http import Response, with_retries
from .settings import Settings, endpoint, setting

__all__ = ["RemoteBot", "Thread", "Thumbs", "beside", "failure", "no_answer", "words"]

Thumbs = Annotated[
    bool, setting("Ask for thumbs", "On every answer; they are passed on.", advanced=True)
]


class Thread(msgspec.Struct, omit_defaults=True):
    id: str = ""


S = TypeVar("S", bound=Settings)
T = TypeVar("T", bound=Thread)


class RemoteBot(Adapter[S, T]):
    state_type = Thread
    history_characters = 0

    @property
    def thread(self) -> str:
        """Whoever knows it can go on with the conversation, so it is unguessable."""
        self.state.id = self.state.id or secrets.token_hex(16)
        return self.state.id

    @property
    def headers(self) -> dict[str, str]:
        key = getattr(self.settings, "api_key", "")
        return {"Authorization": f"Bearer {key}"} if key else {}

    async def call(self, method: str, url: str, json: Any = None) -> Response:
        """Raises for any status but 2xx. Repeats only what certainly had no effect."""

        async def attempt() -> Response:
            response = await self.context.http.request(method, url, headers=self.headers, json=json)
            if not response.ok:
                async with response:
                    raise await response.error()
            return response

        return await with_retries(attempt)

    async def fetch(self, method: str, url: str, json: Any = None) -> loose.Json:
        """Like `call`, for an answer that is one object, or HTTP 204."""
        async with await self.call(method, url, json) as response:
            return {} if response.status == 204 else await response.json()


def words(input: Input, typed: Callable[[str], str] = str) -> str:
    """A button's payload, or the visitor's own text after `typed`."""
    assert isinstance(input, Utterance | Press)
    return typed(input.text) if isinstance(input, Utterance) else loose.text(input.payload)


def beside(address: str, usual: str, route: str, **query: str) -> str:
    """The URL of `route`, from an address that may end in any part of the `usual` route."""
    url = URL(endpoint(address, usual))
    path = url.raw_path.removesuffix(usual) + route
    return str(url.with_path(path, encoded=True, keep_query=True).update_query(query))


def failure(vendor: str, body: Any) -> VendorError:
    """For an error inside a 200. The bot has begun by then, so it is never harmless."""
    complaint = Complaint(body)
    error = reported_error(f"{vendor} reported an error", complaint.said, complaint.finding)
    error.code = status_error(complaint.status, "", finding=complaint.finding).code
    return error


def no_answer(vendor: str, advice: str) -> VendorError:
    return VendorError("bad_reply", f"{vendor} answered with nothing to show. {advice}")
