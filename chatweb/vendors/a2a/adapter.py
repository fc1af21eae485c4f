import asyncio
import contextlib
import contextvars
import dataclasses
import time
import uuid
from collections.abc import AsyncGenerator
from typing import Annotated

import msgspec
from yarl import URL

from chatweb.events.inputs import Input, Utterance
from chatweb.vendors import agents
from chatweb.vendors.base import Adapter, Context, Outputs
from chatweb.vendors.errors import VendorError, cut_short
from chatweb.vendors.loose import Json
from chatweb.vendors.settings import Settings, Timeout, setting

from . import card
from .answer import Answer
from .wire import BAD_PARAMETERS, NO_SUCH_TASK, UNSUPPORTED, WRONG_VERSION, RpcError, Wire

CARD_SECONDS = 300
CANCEL_SECONDS = 3
POLL_SECONDS = 1.0
MAX_MARKS = 200


class A2ASettings(Settings, kw_only=True, frozen=True):
    base_address: Annotated[
        str, setting("Base address", "The agent's address, or that of its card.", "address")
    ]
    api_key: agents.ApiKey = ""
    key_header: agents.KeyHeader = ""
    endpoint_address: Annotated[
        str,
        setting(
            "Endpoint",
            "Used in place of the address in the card, and given the key.",
            "address",
            advanced=True,
        ),
    ] = ""
    timeout: Timeout = 120


class A2AState(msgspec.Struct, omit_defaults=True):
    context_id: str = ""
    # The task that waits for the visitor's input, and marks of what it has shown.
    task_id: str = ""
    shown: list[str] = []


class A2A(Adapter[A2ASettings, A2AState]):
    label = "A2A agent"
    settings_type = A2ASettings
    state_type = A2AState
    features = frozenset({"attachments"})
    history_characters = 0

    def __init__(self, settings: A2ASettings, state: A2AState, context: Context) -> None:
        super().__init__(settings, state, context)
        self._wire: Wire | None = None
        self._wire_until = 0.0
        self._cancelling: set[asyncio.Task[None]] = set()

    async def reply(self, input: Input) -> Outputs:
        assert isinstance(input, Utterance)
        state, wire = self.state, await self._connect()
        answer = Answer([state.task_id, *state.shown] if state.task_id else ())
        try:
            async with contextlib.aclosing(self._results(wire, input, answer)) as results:
                async for result in results:
                    state.task_id = ""
                    for output in answer.feed(result):
                        yield output
                    state.context_id = answer.context_id or state.context_id
                    if answer.over:
                        break
        except VendorError:
            # The agent may have moved.
            self._wire = None
            raise
        except (asyncio.CancelledError, GeneratorExit):
            if answer.task_id and not answer.over:
                self._cancel_soon(wire, answer.task_id)
            raise
        if answer.state == "input-required":
            state.task_id, state.shown = answer.task_id, [*state.shown, *answer.marks][-MAX_MARKS:]
        elif answer.over:
            state.shown = []
        else:
            raise cut_short()
        for output in answer.finish():
            yield output

    async def check(self) -> str:
        """Asks for a task that cannot exist, which tries the key and sets nothing going."""
        self._wire = None
        wire = await self._connect()
        try:
            if not [result async for result in wire.call("GetTask", {"id": str(uuid.uuid4())})]:
                raise VendorError("bad_reply", "The agent's endpoint does not speak JSON-RPC.")
        except RpcError as error:
            if not error.number or error.number in WRONG_VERSION:
                raise
        found = wire.card
        return (
            f"The agent “{found.name}” at {URL(found.url).origin()} speaks A2A "
            f"{'0.3' if found.old else '1.0'}, {'with' if found.streams else 'without'} streaming."
        )

    async def close(self) -> None:
        await asyncio.gather(*self._cancelling)

    async def _connect(self) -> Wire:
        if self._wire is None or time.monotonic() > self._wire_until:
            settings, http = self.settings, self.context.http
            key = agents.key_headers(settings.api_key, settings.key_header)
            found = await card.fetch(http, settings.base_address, key)
            if settings.endpoint_address:
                found = dataclasses.replace(found, url=settings.endpoint_address)
            owners = settings.endpoint_address or card.same_origin(found.url, settings.base_address)
            self._wire = Wire(http, found, key if owners or not key else None)
            self._wire_until = time.monotonic() + CARD_SECONDS
        return self._wire

    async def _results(
        self, wire: Wire, said: Utterance, answer: Answer
    ) -> AsyncGenerator[Json, None]:
        """Goes on for as long as the caller reads, if the task has to be polled."""
        try:
            async with contextlib.aclosing(await self._send(wire, said)) as results:
                async for result in results:
                    yield result
        except RpcError as error:
            gone = error.number in (NO_SUCH_TASK, UNSUPPORTED, BAD_PARAMETERS)
            if not (gone and self.state.task_id):
                raise
            # The task that had asked is no more, so the agent has not taken the message.
            self.state.task_id = ""
            async with contextlib.aclosing(await self._send(wire, said)) as results:
                async for result in results:
                    yield result
        while not wire.card.streams and answer.task_id and answer.state != "input-required":
            await asyncio.sleep(POLL_SECONDS)
            for task in [task async for task in wire.call("GetTask", {"id": answer.task_id})]:
                yield {"task": task}

    async def _send(self, wire: Wire, said: Utterance) -> AsyncGenerator[Json, None]:
        context, state = self.context, self.state
        files = [file for upload in said.attachments if (file := await context.attachment(upload))]
        facts = agents.facts(context, said)
        params = wire.message(
            said.text, files, contextId=state.context_id, taskId=state.task_id, metadata=facts
        )
        # Frameworks show their agents one place or the other.
        params |= {"metadata": facts} if facts else {}
        return wire.call("SendStreamingMessage" if wire.card.streams else "SendMessage", params)

    def _cancel_soon(self, wire: Wire, task_id: str) -> None:
        """Beside the turn, so that Stop does not wait. A closed stream alone stops no task."""

        async def cancel() -> None:
            with contextlib.suppress(VendorError, TimeoutError):
                async with asyncio.timeout(CANCEL_SECONDS):
                    async for _ in wire.call("CancelTask", {"id": task_id}):
                        pass

        task = asyncio.create_task(cancel(), context=contextvars.Context())
        self._cancelling.add(task)
        task.add_done_callback(self._cancelling.discard)
