from collections.abc import Sequence
from contextlib import aclosing

from chatweb.events.blocks import Source, Sources
from chatweb.events.inputs import Input, Utterance
from chatweb.events.outputs import Usage
from chatweb.vendors.base import Adapter, Context, Outputs
from chatweb.vendors.knowledge import sources

from .asking import Asking
from .draft import gather
from .research import GUIDANCE, Research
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
        return self._research(input) if input.research else self._answer(input)

    async def check(self) -> str:
        async with aclosing(self.reply(Utterance("Say OK."))) as outputs:
            while isinstance(await anext(outputs), Usage):
                pass
        if self.settings.searxng_address:
            await Research(self.settings, self.context).web("test")
        return f"The model {self.settings.model_name} answered."

    async def _answer(self, utterance: Utterance) -> Outputs:
        settings, passages = self.settings, []
        if collection := settings.knowledge_collection_id:
            limit = settings.knowledge_base_maximum_results
            passages = await self.context.search(collection, utterance.text, limit)
        draft = await gather(settings, self.state, self.context, utterance, passages)
        asking = Asking(self.context.http, self.state, draft)
        prefill = settings.assistant_prefill if settings.include_prefilling_in_messages else ""
        async with aclosing(asking.ask(prefill=prefill)) as outputs:
            async for output in outputs:
                yield output
        asking.answered()
        quoted = asking.request.passages if settings.knowledge_use_references else []
        # The model's own come first, since its text counts them from 1.
        if found := _distinct(asking.completion.sources, sources(quoted).items):
            yield Sources(found)

    async def _research(self, utterance: Utterance) -> Outputs:
        research, cited = Research(self.settings, self.context), []
        draft = await gather(self.settings, self.state, self.context, utterance, [], GUIDANCE)
        asking = Asking(self.context.http, self.state, draft)
        for steps_left in reversed(range(self.settings.research_steps + 1)):
            # With no step left the tools are withdrawn, so that the model has to answer.
            async with aclosing(asking.ask(research.tools if steps_left else None)) as outputs:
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
        if found := _distinct(research.sources.items, cited):
            yield Sources(found)


def _distinct(numbered: Sequence[Source], more: Sequence[Source]) -> list[Source]:
    known = {source.url for source in numbered if source.url}
    rest = {(source.title, source.url): source for source in more if source.url not in known}
    return [*numbered, *rest.values()]
