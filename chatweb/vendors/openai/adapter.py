from contextlib import aclosing

from chatweb.events.blocks import Notice, NoticeCode
from chatweb.events.inputs import Input, Utterance
from chatweb.events.outputs import Delta, Thought, Usage
from chatweb.vendors import loose
from chatweb.vendors.base import Adapter, NoState, Outputs, Passage
from chatweb.vendors.errors import VendorError, cut_short
from chatweb.vendors.framing import Done
from chatweb.vendors.http import Response, with_retries
from chatweb.vendors.knowledge import sources
from chatweb.vendors.settings import endpoint

from .prompt import request_body
from .settings import OpenAISettings
from .thinking import ThinkTags

NOTICES: dict[str, NoticeCode] = {"length": "length", "content_filter": "filtered"}


class OpenAI(Adapter[OpenAISettings, NoState]):
    label = "OpenAI-compatible model"
    settings_type = OpenAISettings

    async def reply(self, input: Input) -> Outputs:
        assert isinstance(input, Utterance)
        settings, context = self.settings, self.context
        passages = await self._passages(input.text)
        body = request_body(settings, input.text, context.history(), context.visitor, passages)
        url = endpoint(settings.base_address, "chat/completions")
        headers = {"Authorization": f"Bearer {settings.api_key}"} if settings.api_key else {}
        response = await with_retries(lambda: context.http.post(url, body, headers=headers))
        async with response:
            if settings.include_prefilling_in_messages:
                yield Delta(settings.assistant_prefill)
            async for output in _read_completion(response):
                yield output
        if passages and settings.knowledge_use_references:
            yield sources(passages)

    async def check(self) -> str:
        async with aclosing(self.reply(Utterance("Say OK."))) as outputs:
            await anext(outputs)
        return f"The model {self.settings.model_name} answered."

    async def _passages(self, question: str) -> list[Passage]:
        if collection := self.settings.knowledge_collection_id:
            limit = self.settings.knowledge_base_maximum_results
            return await self.context.search(collection, question, limit)
        return []


async def _read_completion(response: Response) -> Outputs:
    tags = ThinkTags()
    finish_reason = ""
    understood = answered = False
    usage: loose.Json = {}
    try:
        async for chunk in response.values():
            if isinstance(chunk, Done):
                finish_reason = finish_reason or "stop"
                break
            _raise_reported_error(chunk)
            usage = loose.mapping(chunk.get("usage")) or usage
            for choice in loose.mappings(chunk.get("choices"))[:1]:
                understood = True
                # A server that ignores `stream` sends one whole `message`.
                whole = loose.mapping(choice.get("message"))
                delta = loose.mapping(choice.get("delta")) or whole
                if thought := loose.text(delta.get("reasoning_content") or delta.get("reasoning")):
                    yield Thought(thought)
                for output in tags.feed(_content(delta)):
                    answered = answered or isinstance(output, Delta)
                    yield output
                finish_reason = loose.text(choice.get("finish_reason")) or finish_reason
                if whole and delta is whole:
                    finish_reason = finish_reason or "stop"
    except VendorError as error:
        # After finish_reason only the usage is still to come.
        if not (finish_reason and error.code == "interrupted"):
            raise
    for output in tags.finish():
        answered = answered or isinstance(output, Delta)
        yield output
    if usage:
        spent = usage.get("prompt_tokens"), usage.get("completion_tokens")
        yield Usage(*map(loose.count, spent))
    if not understood:
        raise VendorError("bad_reply", "The reply holds no chat completion. Is the address right?")
    if not finish_reason:
        raise cut_short()
    if finish_reason in NOTICES:
        yield Notice(NOTICES[finish_reason])
    elif not answered:
        raise VendorError("bad_reply", f"The model gave no text (finish_reason {finish_reason}).")


def _content(delta: loose.Json) -> str:
    content = delta.get("content") or delta.get("refusal")
    if isinstance(content, list):
        return "".join(loose.text(part.get("text")) for part in loose.mappings(content))
    return loose.text(content)


def _raise_reported_error(chunk: loose.Json) -> None:
    error = chunk if chunk.get("object") == "error" else chunk.get("error")
    if error:
        said = loose.text(loose.mapping(error).get("message")) or str(error)
        raise VendorError("unavailable", f"The server reported an error: {loose.excerpt(said)}")
