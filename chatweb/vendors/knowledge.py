"""Answers from a collection of documents, with no model: it quotes, offers a choice, or says no."""

import re
from collections.abc import Iterator
from typing import Annotated

from chatweb.events.blocks import Buttons, Choice, Source, Sources, Text
from chatweb.events.inputs import Input, Press, Utterance
from chatweb.events.outputs import DocumentsUsed, Output, Unanswered

from . import phrases, retrieval
from .base import Adapter, Hit, NoState, Outputs, Query
from .settings import Settings, setting

NO_ANSWER = "I found nothing about that in the documents I know. Try asking in other words."
MAX_CHOICES = 3
# Of the best score: a rival that has this much is as likely.
TIED = 0.9
MAX_LABEL_CHARACTERS = 200


class KnowledgeSettings(Settings, kw_only=True, frozen=True):
    knowledge_collection_id: Annotated[
        str, setting("Collection", "The documents to answer from.", "collection")
    ]
    no_answer_text: Annotated[
        str,
        setting(
            "When nothing fits",
            "The reply then. Left as it is, it is in the visitor's language.",
            "text",
        ),
    ] = NO_ANSWER
    knowledge_collections: retrieval.MoreCollections = None
    knowledge_base_minimum_score: retrieval.MinimumScore = None


class Knowledge(Adapter[KnowledgeSettings, NoState]):
    label = "Knowledge collection"
    settings_type = KnowledgeSettings
    history_characters = 8000

    async def reply(self, input: Input) -> Outputs:
        if isinstance(input, Press):
            outputs = _answer(*input.payload)
        else:
            assert isinstance(input, Utterance)
            agrees = phrases.yes_or_no(input.text, self.context.visitor.language)
            if agrees is None:
                outputs = self._respond(input.text, await self._find(input.text))
            else:
                outputs = await self._settle_offer(agrees)
        for output in outputs:
            yield output

    async def check(self) -> str:
        await self._find("test")
        return "The collection can be searched."

    async def _find(self, question: str) -> list[Hit]:
        settings = self.settings
        named = retrieval.collections(
            settings.knowledge_collection_id, settings.knowledge_collections
        )
        hits = await retrieval.find(self.context, Query(named, question, 2 * MAX_CHOICES))
        least = retrieval.minimum(settings.knowledge_base_minimum_score)
        return [hit for hit in hits if hit.score >= least]

    async def _settle_offer(self, agrees: bool) -> Iterator[Output]:
        """A bare "yes" takes the first of the choices just offered, and is never searched for."""
        language = self.context.visitor.language
        last = self.context.history()[-2:]
        if len(last) < 2 or not last[1].text.startswith(phrases.say("maybe", language)):
            return iter([Text(phrases.say("hello" if agrees else "welcome", language), "plain")])
        hits = await self._find(last[0].text) if agrees else []
        return _quote(hits[0]) if hits else self._respond("", [])

    def _respond(self, question: str, hits: list[Hit]) -> Iterator[Output]:
        language = self.context.visitor.language
        talk = phrases.small_talk(question, language)
        # An owner's own entry for "Hello" wins.
        if talk and not (hits and phrases.small_talk(hits[0].label.rpartition(": ")[2], language)):
            yield Text(phrases.say(*talk), "plain")
        elif not hits:
            own = self.settings.no_answer_text
            yield Text(phrases.say("nothing", language) if own == NO_ANSWER else own, "markdown")
            yield Unanswered()
        elif is_sure(hits):
            yield from _quote(hits[0])
        else:
            offers: dict[str, list[str]] = {}
            for hit in hits:
                offers.setdefault(_label(hit, hits)[:MAX_LABEL_CHARACTERS], _offer(hit))
            yield Text(phrases.say("maybe", language), "plain")
            choices = [Choice(label, payload=offer) for label, offer in offers.items()]
            yield Buttons(choices[:MAX_CHOICES])


def is_sure(hits: list[Hit]) -> bool:
    best = hits[0]
    is_tied = any(rival.score > TIED * best.score for rival in _rivals(best, hits))
    return best.score >= retrieval.SURE and not is_tied


def _rivals(hit: Hit, hits: list[Hit]) -> list[Hit]:
    """Other pages' other answers under the same words."""
    return [
        other
        for other in hits
        if other.label == hit.label
        and other.source.title != hit.source.title
        and other.passage.text != hit.passage.text
    ]


def _label(hit: Hit, hits: list[Hit]) -> str:
    return f"{hit.source.title}: {hit.label}" if _rivals(hit, hits) else hit.label


def _quote(hit: Hit) -> Iterator[Output]:
    """Under its own question: "Yes, from 7" is about breakfast, whatever the visitor asked."""
    question = re.sub(r"[\\`*_~\[\]<&$]", r"\\\g<0>", hit.question)
    text = f"**{question}**\n\n{hit.quote}" if question else hit.quote
    return _answer(text, hit.source.title, hit.source.url, hit.document)


def _offer(hit: Hit) -> list[str]:
    return [hit.quote, hit.source.title, hit.source.url, hit.document]


def _answer(quote: str, title: str, url: str, document: str = "") -> Iterator[Output]:
    """A button that an earlier release offered names no document."""
    yield Text(quote, "markdown")
    yield Sources([Source(title, url)])
    if document:
        yield DocumentsUsed([document])
