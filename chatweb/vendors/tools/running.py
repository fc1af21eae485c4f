"""Makes a model's calls, for any adapter. No crash, retry or fallback repeats one.

runner = Runner(context, tools)
if decision := confirming.decision(input):
    ...  # yield all of runner.resume(decision)
while not runner.waiting:
    ...  # ask the model, with `context.rounds` and `results.for_model` of each call
    ...  # yield all of runner.run(round), or stop if there are no calls
"""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import Iterable, Iterator

import msgspec

from chatweb.events.outputs import Trouble
from chatweb.events.rounds import Call, Round
from chatweb.vendors import pacing
from chatweb.vendors.base import Context, Outputs
from chatweb.vendors.errors import ToolFailure, VendorError
from chatweb.vendors.loose import Json

from . import arguments, confirming, results
from .base import Tool

logger = logging.getLogger(__name__)

# Of one attempt at a turn.
MAX_ROUNDS = 8
MAX_SECONDS = 120.0
MAX_CALLS_IN_ROUND = 8
CALL_SECONDS = 30.0
HEARTBEAT_SECONDS = 0.2


class Runner:
    """For one attempt at a turn. Calls are made in the model's order, one at a time."""

    def __init__(
        self, context: Context, tools: Iterable[Tool], before: Iterable[Round] = ()
    ) -> None:
        """`before` are the same message's rounds from before a confirmation."""
        # A confirmation has been yielded, and the turn must end.
        self.waiting = False
        self._context = context
        self._tools = {tool.name: tool for tool in tools}
        self._before = list(before)
        # Only a later attempt finds rounds in the context.
        self._earlier = self._calls() if context.rounds else []
        self._rounds = 0
        self._seconds = 0.0

    @property
    def spent(self) -> bool:
        """No further call would be made, so the model should get no tools."""
        return self._rounds >= MAX_ROUNDS or self._seconds >= MAX_SECONDS

    async def run(self, round: Round) -> Outputs:
        """Adds the round to `context.rounds`, and settles those of its calls that are "new"."""
        if not any(round is known for known in self._context.rounds):
            self._context.rounds.append(round)
        async with contextlib.aclosing(self._settle(round)) as outputs:
            async for output in outputs:
                yield output

    async def resume(self, decision: confirming.Decision) -> Outputs:
        """Goes on with the round that waited, which becomes the first of `context.rounds`."""
        rounds = self._context.rounds
        if not rounds:  # Or this is a retry, and the stored round knows better.
            rounds.append(decision.round)
        call = rounds[0].calls[decision.at]
        tool = self._tools.get(call.name)
        if not decision.agreed:
            call.status = "declined"
        elif call.status == "asked" and tool and confirming.mark(tool) != decision.tool:
            call.status = "failed"
            call.result = f"{results.NOT_RUN} This name now belongs to another tool."
            yield Trouble(f"The tool {call.name} changed before it was confirmed, and was not run.")
            yield results.for_visitor(call)
        async with contextlib.aclosing(self._settle(rounds[0], agreed=call)) as outputs:
            async for output in outputs:
                yield output

    async def _settle(self, round: Round, agreed: Call | None = None) -> Outputs:
        for at, call in enumerate(round.calls):
            if call.status not in ("new", "asked"):
                continue
            try:
                tool, values = await self._admit(call, at)
            except ToolFailure as failure:
                call.status, call.result = "failed", f"{results.NOT_RUN} {failure}"
                cause = failure.cause
            else:
                cause = ""
                if twin := self._twin(call, tool):
                    call.status, call.result = twin.status, twin.result
                    if any(_is_same(call, old) and results.was_made(old) for old in self._earlier):
                        continue  # The attempt that made it has shown it.
                elif tool.confirm and call is not agreed:
                    call.status, self.waiting = "asked", True
                    await self._context.store()
                    yield confirming.question(tool, values, round, at)
                    return
                else:
                    cause = await self._make(call, tool, values)
            if cause:
                lead = f"The tool {call.name} failed."
                yield Trouble(cause if cause.startswith("The tool ") else f"{lead} {cause}")
            if call.status != "declined":
                yield results.for_visitor(call)
        self._rounds += 1

    async def _admit(self, call: Call, at: int) -> tuple[Tool, Json]:
        if (tool := self._tools.get(call.name)) is None:
            raise ToolFailure("There is no tool of this name.")
        if at >= MAX_CALLS_IN_ROUND:
            raise ToolFailure(f"At most {MAX_CALLS_IN_ROUND} calls are made at a time.")
        if self.spent:
            raise ToolFailure("No more calls can be made for this message.")
        with alive():
            return tool, await arguments.checked(call.arguments, tool.schema)

    def _calls(self) -> list[Call]:
        return [call for round in (*self._before, *self._context.rounds) for call in round.calls]

    def _twin(self, call: Call, tool: Tool) -> Call | None:
        """The same call, if its outcome stands for this one. Within an attempt a model may well
        read something twice, before and after changing it; but a failure may have had its effect.
        """
        for other in reversed(self._calls()):
            if other is call or other.name != call.name:
                continue
            final = other.status != "ok" or any(other is old for old in self._earlier)
            decided = tool.confirm and other.status in ("ok", "declined")
            stands = decided or (final and results.was_made(other))
            if stands and _is_same(other, call):
                return other
        return None

    async def _make(self, call: Call, tool: Tool, values: Json) -> str:
        """Returns what the owner should hear of. If it is cancelled, the call stays "started"."""
        before, call.status = call.status, "started"
        try:
            await self._context.store()
        except VendorError:
            call.status = before
            raise
        cause, began = "", time.monotonic()
        seconds = min(CALL_SECONDS, MAX_SECONDS - self._seconds)
        try:
            with alive():
                async with asyncio.timeout(seconds):
                    result = await tool.run(values, f"call_{secrets.token_hex(12)}")
            call.status, call.result = "ok", results.bounded(result)
        except ToolFailure as failure:
            lead = results.NOT_RUN if failure.harmless else "Error:"
            call.status, call.result = "failed", results.bounded(f"{lead} {failure}")
            cause = failure.cause
        except TimeoutError:
            cause = f"It gave no result in {seconds:.3g} seconds."
        except Exception as error:
            # Its message may hold chat text or a secret.
            cause = f"It raised {type(error).__name__}."
            logger.error("The tool %s raised %s.", tool.name, type(error).__name__)
        self._seconds += time.monotonic() - began
        await self._context.store()
        return cause


@contextlib.contextmanager
def alive() -> Iterator[None]:
    """Inside, the gateway's time-out does not run: what we wait for has a limit of its own."""
    heard, loop = pacing.heard.get(), asyncio.get_running_loop()
    timer: asyncio.Handle | None = None

    def beat() -> None:
        nonlocal timer
        if heard:
            heard()
            timer = loop.call_later(HEARTBEAT_SECONDS, beat)

    beat()
    try:
        yield
    finally:
        if timer:
            timer.cancel()


def _is_same(one: Call, other: Call) -> bool:
    return one.name == other.name and _canonical(one) == _canonical(other)


def _canonical(call: Call) -> bytes | None:
    with contextlib.suppress(ToolFailure):
        return msgspec.json.encode(arguments.parse(call.arguments), order="sorted")
    return None
