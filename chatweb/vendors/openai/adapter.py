from collections.abc import Sequence
from contextlib import aclosing

from chatweb.events.blocks import Source, Sources
from chatweb.events.inputs import Input, Utterance
from chatweb.events.outputs import Unanswered, Usage
from chatweb.vendors import retrieval
from chatweb.vendors.base import Adapter, Context, Outputs

from . import grounding, prompt
from .asking import Asking
from .citing import Citations
from .draft import gather
from .research import CITE_RESULTS, GUIDANCE, SEARCH_FIRST, Research
from .settings import OpenAISettings
from .state import OpenAIState


class OpenAI(Adapter[OpenAISettings, OpenAIState]):
    label = "OpenAI-compatible model"
    settings_type = OpenAISettings
    state_type = OpenAIState
    features = frozenset({"attachments", "think", "research"})

    def __init__(self, settings: OpenAISettings, state: OpenAIState, context: Context) -> None:
        super().__init__(settings, state, context)
        self.history_characters = settings.history_characters

    def reply(self, input: Input) -> Outputs:
        assert isinstance(input, Utterance)
        self.state.refresh(self.settings)
        searches = input.research or grounding.by_tool(self.settings)
        return self._research(input) if searches else self._answer(input)

    async def check(self) -> str:
        async with aclosing(self.reply(Utterance("Say OK."))) as outputs:
            while isinstance(await anext(outputs), Usage):
                pass
        if self.settings.searxng_address:
            await Research(self.settings, self.context).web("test")
        return f"The model {self.settings.model_name} answered."

    async def _answer(self, utterance: Utterance) -> Outputs:
        settings, grounds, guidance = self.settings, grounding.Grounds([]), ""
        if settings.collections:
            grounds = await grounding.ground(settings, self.context, utterance.text)
            cite = f" {prompt.CITE}" if settings.knowledge_use_references else ""
            guidance = prompt.GROUNDED + cite if grounds.hits else prompt.NOTHING_FOUND
        if grounds.usage:
            yield grounds.usage
        hits = {hit.passage: hit for hit in grounds.hits}
        draft = await gather(settings, self.state, self.context, utterance, list(hits), guidance)
        asking = Asking(self.context.http, self.state, draft, self.context.can_hand_off)
        prefill = settings.assistant_prefill if settings.include_prefilling_in_messages else ""
        outputs = asking.ask(prefill=prefill)
        shown = settings.knowledge_use_references

        def offered() -> list[Source]:
            # A model that searches the web by itself counts its own sources.
            if asking.completion.sources:
                return []
            return [hits[p].source for p in asking.request.passages]

        citations = Citations(offered, shown)
        if hits:
            outputs = citations.link(outputs)
        async with aclosing(outputs):
            async for output in outputs:
                yield output
        asking.answered()
        # A model that cites nothing has most likely used a passage of which search is sure.
        sure = (
            hits[p].source for p in asking.request.passages[:1] if hits[p].score >= retrieval.SURE
        )
        used = (citations.cited or list(sure)) if shown else []
        if found := _distinct(asking.completion.sources, used):
            yield Sources(found)
        if grounds.lacking and not citations.cited:
            yield Unanswered()

    async def _research(self, utterance: Utterance) -> Outputs:
        research, cited = Research(self.settings, self.context, web=utterance.research), []
        guidance = GUIDANCE if utterance.research else SEARCH_FIRST
        if shown := research.names_sources:
            guidance += f" {CITE_RESULTS}"
        draft = await gather(self.settings, self.state, self.context, utterance, [], guidance)
        asking = Asking(self.context.http, self.state, draft, self.context.can_hand_off)
        for steps_left in reversed(range(self.settings.research_steps + 1)):
            # With no step left the tools are withdrawn, so that the model has to answer.
            outputs = asking.ask(research.tools if steps_left else None)
            if not shown:
                outputs = Citations(lambda: research.sources.items, shown).link(outputs)
            async with aclosing(outputs):
                async for output in outputs:
                    yield output
            completion = asking.completion
            cited += completion.sources
            if not completion.tool_requests:
                break
            requests = completion.tool_requests.values()
            calls = [
                {
                    "id": r.id,
                    "type": "function",
                    "function": {"name": r.name, "arguments": r.arguments},
                }
                for r in requests
            ]
            said = "".join(completion.answer)
            draft.steps.append({"role": "assistant", "content": said, "tool_calls": calls})
            for request in requests:
                step, result = await research.run(request)
                draft.steps.append({"role": "tool", "tool_call_id": request.id, "content": result})
                yield step
        asking.answered()
        if found := _distinct(research.sources.items if shown else [], cited):
            yield Sources(found)


def _distinct(numbered: Sequence[Source], more: Sequence[Source]) -> list[Source]:
    known = {source.url for source in numbered if source.url}
    rest = {(source.title, source.url): source for source in more if source.url not in known}
    return [*numbered, *rest.values()]
