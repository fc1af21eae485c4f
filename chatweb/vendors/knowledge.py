"""Answers from a collection of documents, with no model: it quotes the best passage."""

from typing import Annotated

from chatweb.events.blocks import Source, Sources, Text
from chatweb.events.inputs import Input, Utterance

from .base import Adapter, NoState, Outputs, Passage
from .settings import Settings, setting

MAX_SOURCES = 3


class KnowledgeSettings(Settings, kw_only=True, frozen=True):
    knowledge_collection_id: Annotated[
        str, setting("Collection", "The documents to answer from.", "collection")
    ]
    no_answer_text: Annotated[
        str, setting("When nothing fits", "The reply when no passage matches.", "text")
    ] = "I found nothing about that in the documents I know. Try asking in other words."


class Knowledge(Adapter[KnowledgeSettings, NoState]):
    label = "Knowledge collection"
    settings_type = KnowledgeSettings
    history_characters = 0

    async def reply(self, input: Input) -> Outputs:
        assert isinstance(input, Utterance)
        passages = await self._search(input.text)
        if not passages:
            yield Text(self.settings.no_answer_text, "markdown")
            return
        yield Text(passages[0].text, "markdown")
        yield sources(passages)

    async def check(self) -> str:
        await self._search("test")
        return "The collection can be searched."

    async def _search(self, question: str) -> list[Passage]:
        collection = self.settings.knowledge_collection_id
        return await self.context.search(collection, question, MAX_SOURCES)


def sources(passages: list[Passage]) -> Sources:
    distinct = dict.fromkeys((passage.title, passage.url) for passage in passages)
    return Sources([Source(title, url) for title, url in distinct])
