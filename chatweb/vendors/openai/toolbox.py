"""What a model may call in one turn, and what becomes of its calls."""

from collections.abc import Iterable
from contextlib import aclosing

from chatweb.events.blocks import Form
from chatweb.events.outputs import PersonWanted
from chatweb.events.rounds import Call, Round
from chatweb.vendors.base import Context, Outputs
from chatweb.vendors.errors import VendorError
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import person, results
from chatweb.vendors.tools.base import Found
from chatweb.vendors.tools.confirming import Decision
from chatweb.vendors.tools.running import MAX_ROUNDS, Runner, alive

from . import form, prompt
from .research import Research
from .settings import OpenAISettings
from .steps import SEARCHES

MAX_SEARCHES_IN_ROUND = 4


async def owners_tools(settings: OpenAISettings, context: Context) -> Found:
    if not settings.has_tools:
        return Found()
    from chatweb.vendors.tools import finding

    with alive():
        return await finding.find(settings, context)


def definitions(settings: OpenAISettings, found: Found) -> list[Json]:
    tools = [prompt.tool(tool.name, tool.description, tool.schema) for tool in found.tools]
    return [*tools, form.TOOL] if settings.allow_forms else tools


class Toolbox:
    def __init__(
        self,
        settings: OpenAISettings,
        context: Context,
        found: Found,
        searcher: Research | None,
        before: Iterable[Round] = (),
    ) -> None:
        self.own = definitions(settings, found)
        # All of this turn's, in order. Those that only search are not stored.
        self.rounds = list(context.rounds)
        # The visitor has been asked something or passed on, so the model is asked no more.
        self.ended = False
        self._settings, self._context, self._searcher = settings, context, searcher
        self._searches_left = settings.research_steps
        self._rounds_left = MAX_ROUNDS + settings.research_steps
        self._runner = Runner(context, found.tools, before)

    @property
    def offered(self) -> list[Json]:
        """In the end there are none, so that the model has to answer."""
        searches = self._searcher.tools if self._searcher and self._searches_left else []
        return searches if self._runner.spent else searches + self.own

    def drop_page_functions(self) -> bool:
        """For a server that refuses tools. False if there are none, or the owner has others."""
        left = definitions(self._settings, Found())
        if not self._settings.has_only_page_functions or self.own == left:
            return False
        self.own, self._runner = left, Runner(self._context, ())
        return True

    async def begin(self, decision: Decision | None) -> Outputs:
        """Takes up what an earlier attempt or the visitor's answer has left."""
        for round in self.rounds[bool(decision) :]:
            for call in round.calls:
                if call.status in ("new", "asked") or call.name == form.NAME:
                    call.status = "failed"
                    call.result = f"{results.NOT_RUN} Call it again if it is still needed."
        if decision:
            async with aclosing(self._runner.resume(decision)) as outputs:
                async for output in outputs:
                    yield output
            self.rounds, self.ended = list(self._context.rounds), self._runner.waiting

    async def run(self, round: Round) -> Outputs:
        if self._context.can_hand_off and any(call.name == person.NAME for call in round.calls):
            # It ends the turn, so other calls would have no reader.
            self.ended = True
            yield PersonWanted()
            return
        if not self._rounds_left:
            raise VendorError("too_long", "The model goes on calling tools past the limit.")
        self._rounds_left -= 1
        self.rounds.append(round)
        searches = [call for call in round.calls if self._is_search(call)]
        if self._searches_left and (searches or not self.own or self._runner.spent):
            self._searches_left -= 1
        for place, call in enumerate(searches):
            assert self._searcher
            if place < MAX_SEARCHES_IN_ROUND:
                step, call.result = await self._searcher.run(call)
                call.status = "ok" if step.outcome == "ok" else "failed"
                yield step
            else:
                call.status, call.result = "failed", f"{results.NOT_RUN} Too many searches at once."
        if len(searches) < len(round.calls):
            async with aclosing(self._act(round)) as outputs:
                async for output in outputs:
                    yield output

    def _is_search(self, call: Call) -> bool:
        return bool(self._searcher and self._searches_left) and call.name in SEARCHES

    async def _act(self, round: Round) -> Outputs:
        forms: list[tuple[Call, Form]] = [
            (call, wanted)
            for call in round.calls
            if call.name == form.NAME and self._settings.allow_forms and (wanted := form.read(call))
        ]
        async with aclosing(self._runner.run(round)) as outputs:
            async for output in outputs:
                yield output
        self.ended = self._runner.waiting or bool(forms)
        if forms and not self._runner.waiting:
            call, wanted = forms[0]
            call.status, call.result = "ok", form.SHOWN
            yield wanted
