from contextlib import aclosing
from typing import get_args

from chatweb.events.blocks import Source
from chatweb.events.inputs import Input, Press, Utterance
from chatweb.events.messages import Rejection
from chatweb.events.outputs import Trouble, Usage
from chatweb.events.rounds import Round
from chatweb.vendors.base import Adapter, Context, Outputs, Said
from chatweb.vendors.errors import VendorError
from chatweb.vendors.tools import confirming
from chatweb.vendors.tools.base import PARTLY_WORKS, Found
from chatweb.vendors.tools.confirming import Decision

from . import failures, grounding, prompt, sourcing, steps, trial
from .asking import Asking
from .draft import gather
from .research import Research
from .settings import OpenAISettings
from .state import OpenAIState
from .toolbox import Toolbox, owners_tools


class OpenAI(Adapter[OpenAISettings, OpenAIState]):
    label = "OpenAI-compatible model"
    settings_type = OpenAISettings
    state_type = OpenAIState
    features = frozenset({"attachments", "think", "research"})

    def __init__(self, settings: OpenAISettings, state: OpenAIState, context: Context) -> None:
        super().__init__(settings, state, context)
        self.history_characters = settings.history_characters

    def reply(self, input: Input) -> Outputs:
        self.state.refresh(self.settings)
        if decision := confirming.decision(input):
            return self._go_on(decision)
        utterance = Utterance(input.label) if isinstance(input, Press) else input
        assert isinstance(utterance, Utterance)
        return self._answer(utterance, self.context.history())

    async def check(self) -> str:
        settings = self.settings
        self.state.refresh(settings)
        async with aclosing(self._answer(Utterance("Say OK."), [], acts=False)) as outputs:
            while isinstance(await anext(outputs), Usage):
                pass
        if settings.searxng_address:
            await Research(settings, self.context).web("test")
        said = [f"The model {settings.model_name} answered."]
        if settings.has_tools or settings.allow_forms or grounding.by_tool(settings):
            tried, troubles = await trial.try_tools(settings, self.state, self.context)
            said = [PARTLY_WORKS, *troubles, *said, *tried] if troubles else said + tried
        return " ".join(said)

    async def _go_on(self, decision: Decision) -> Outputs:
        """After "Confirm" or "Cancel", the model goes on with the message that led to it."""
        history = steps.folded(self.context.history())
        at = max((at for at, said in enumerate(history) if said.role == "user"), default=0)
        asked = history[at] if history else Said("user", "")
        utterance, before = Utterance(prompt.DECIDED), []
        if asked.rounds and confirming.same_calls(asked.rounds[-1], decision.round):
            utterance, before = Utterance(asked.text, asked.attachments), [*asked.rounds[:-1]]
            history = history[:at]
        try:
            async with aclosing(self._answer(utterance, history, decision, before)) as outputs:
                async for output in outputs:
                    yield output
        except VendorError as error:
            # A retry finds the call stored. And the turn must stay in the history, as no rejected
            # one does, or the model would take the call for unconfirmed.
            error.harmless, error.status = True, 0
            error.code = "unavailable" if error.code in get_args(Rejection) else error.code
            raise

    async def _answer(
        self,
        utterance: Utterance,
        history: list[Said],
        decision: Decision | None = None,
        before: list[Round] | None = None,
        acts: bool = True,
    ) -> Outputs:
        """The one loop. `before` are the rounds that came before a confirmation was asked for."""
        settings, context = self.settings, self.context
        found = await owners_tools(settings, context) if acts else Found()
        for trouble in found.troubles:
            yield Trouble(trouble)
        sources = await sourcing.begin(settings, context, utterance)
        if sources.usage:
            yield sources.usage
        toolbox = Toolbox(settings, context, found, sources.searcher, before or ())
        async with aclosing(toolbox.begin(decision)) as outputs:
            async for output in outputs:
                yield output
        if toolbox.ended:
            return

        guidance = f"{sources.guidance} {prompt.TOOLS}".strip() if found.tools else sources.guidance
        draft = await gather(
            settings, self.state, context, utterance, history, sources.passages, guidance
        )
        draft.numbered = bool(sources.searcher)
        asking = Asking(context.http, self.state, draft, context.can_hand_off)
        named: list[Source] = []
        while not toolbox.ended:
            offered = toolbox.offered
            only_searches = bool(sources.searcher) and not toolbox.own
            draft.show([*(before or ()), *toolbox.rounds], bool(offered), only_searches)
            prefill = draft.prefill if settings.include_prefilling_in_messages else ""
            try:
                async with aclosing(sources.link(asking.ask(offered, prefill), asking)) as outputs:
                    async for output in outputs:
                        yield output
            except VendorError as error:
                if not (failures.ended_by_tools(error) and toolbox.drop_page_functions()):
                    raise
                yield Trouble(failures.PAGE_FUNCTIONS_REFUSED)
                continue
            named += asking.completion.sources
            if asking.round is None:
                break
            async with aclosing(toolbox.run(asking.round)) as outputs:
                async for output in outputs:
                    yield output
        asking.answered()
        for output in sources.ending(asking.request.passages, named, bool(context.rounds)):
            yield output
