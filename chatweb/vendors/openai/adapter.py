from contextlib import aclosing

from chatweb.events.inputs import Input, Utterance
from chatweb.events.outputs import Delta
from chatweb.vendors.base import Adapter, NoState, Outputs
from chatweb.vendors.http import Response, with_retries
from chatweb.vendors.knowledge import sources
from chatweb.vendors.loose import Json
from chatweb.vendors.settings import endpoint

from . import prompt
from .completion import Completion
from .research import GUIDANCE, Research
from .settings import OpenAISettings


class OpenAI(Adapter[OpenAISettings, NoState]):
    label = "OpenAI-compatible model"
    settings_type = OpenAISettings
    features = frozenset({"attachments", "think", "research"})

    def reply(self, input: Input) -> Outputs:
        assert isinstance(input, Utterance)
        return self._research(input) if input.research else self._answer(input)

    async def check(self) -> str:
        async with aclosing(self.reply(Utterance("Say OK."))) as outputs:
            await anext(outputs)
        if self.settings.searxng_address:
            await Research(self.settings, self.context).web("test")
        return f"The model {self.settings.model_name} answered."

    async def _answer(self, utterance: Utterance) -> Outputs:
        settings, passages = self.settings, []
        if collection := settings.knowledge_collection_id:
            limit = settings.knowledge_base_maximum_results
            passages = await self.context.search(collection, utterance.text, limit)
        messages = await prompt.conversation(
            settings, self.context, utterance, prompt.quote(passages)
        )
        async with await self._post(
            prompt.request_body(settings, messages, utterance.think)
        ) as response:
            if settings.include_prefilling_in_messages:
                yield Delta(settings.assistant_prefill)
            async for output in Completion().read(response, tools_offered=False):
                yield output
        if passages and settings.knowledge_use_references:
            yield sources(passages)

    async def _research(self, utterance: Utterance) -> Outputs:
        research = Research(self.settings, self.context)
        messages = await prompt.conversation(self.settings, self.context, utterance, GUIDANCE)
        for steps_left in reversed(range(self.settings.research_steps + 1)):
            # With no step left the tools are withdrawn, so that the model has to answer.
            tools = {"tools": research.tools} if steps_left else {}
            body = prompt.request_body(self.settings, messages, utterance.think) | tools
            completion = Completion()
            async with await self._post(body) as response:
                async for output in completion.read(response, tools_offered=bool(tools)):
                    yield output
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
            messages.append({"role": "assistant", "content": said, "tool_calls": calls})
            for request in requests:
                step, result = await research.run(request)
                messages.append({"role": "tool", "tool_call_id": request.id, "content": result})
                yield step
        if research.sources.items:
            yield research.sources

    async def _post(self, body: Json) -> Response:
        url, key = endpoint(self.settings.base_address, "chat/completions"), self.settings.api_key
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return await with_retries(lambda: self.context.http.post(url, body, headers=headers))
