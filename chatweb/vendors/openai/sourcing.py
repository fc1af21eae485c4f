"""The passages that a turn begins with, and the sources that it ends with."""

from collections.abc import Iterable, Iterator, Sequence

from chatweb.events.blocks import Source, Sources
from chatweb.events.inputs import Utterance
from chatweb.events.outputs import DocumentsUsed, Output, Unanswered, Usage
from chatweb.vendors import retrieval
from chatweb.vendors.base import Context, Outputs, Passage

from . import grounding, prompt
from .asking import Asking
from .citing import Citations
from .research import CITE_RESULTS, GUIDANCE, SEARCH_FIRST, Research
from .settings import OpenAISettings


class Given:
    """The model is given passages, and its citations become links."""

    searcher = None

    def __init__(self, settings: OpenAISettings, grounds: grounding.Grounds) -> None:
        self._hits = {hit.passage: hit for hit in grounds.hits}
        self._lacking, self._shown = grounds.lacking, settings.knowledge_use_references
        self._citations: Citations | None = None
        self.passages, self.usage, self.guidance = list(self._hits), grounds.usage, ""
        if settings.collections:
            cite = f" {prompt.CITE}" if self._shown else ""
            self.guidance = prompt.GROUNDED + cite if grounds.hits else prompt.NOTHING_FOUND

    def link(self, outputs: Outputs, asking: Asking) -> Outputs:
        def offered() -> list[Source]:
            # A model that searches the web by itself counts its own sources.
            if asking.completion.sources:
                return []
            return [self._hits[p].source for p in asking.request.passages]

        if not self._hits:
            return outputs
        self._citations = self._citations or Citations(offered, self._shown)
        return self._citations.link(outputs)

    def ending(self, sent: list[Passage], own: list[Source], acted: bool) -> Iterator[Output]:
        """`own` are the sources that the model named by itself; `acted` is whether a tool ran."""
        cited = self._citations.cited if self._citations else []
        # A model that cites nothing has most likely used a passage of which search is sure.
        best = [] if acted else [self._hits[passage] for passage in sent[:1]]
        sure = [hit.source for hit in best if hit.score >= retrieval.SURE]
        if found := _distinct(own, (cited or sure) if self._shown else []):
            yield Sources(found)
        hits = self._hits.values()
        yield from _used(hit.document for hit in hits if hit.source in (cited or sure))
        if self._lacking and not (cited or acted):
            yield Unanswered()


class Sought:
    """The model searches by itself, and every page that was found is listed."""

    usage: Usage | None = None

    def __init__(self, searcher: Research, passages: list[Passage], research: bool) -> None:
        self.searcher, self.passages = searcher, passages
        self.guidance = GUIDANCE if research else SEARCH_FIRST
        if passages:
            self.guidance += " The passages below are the results of a first search."
        if searcher.names_sources:
            self.guidance += f" {CITE_RESULTS}"

    def link(self, outputs: Outputs, asking: Asking) -> Outputs:
        if self.searcher.names_sources:
            return outputs
        return Citations(lambda: self.searcher.sources.items, False).link(outputs)

    def ending(self, sent: list[Passage], own: list[Source], acted: bool) -> Iterator[Output]:
        searcher = self.searcher
        if found := _distinct(searcher.sources.items if searcher.names_sources else [], own):
            yield Sources(found)
        yield from _used(searcher.documents)
        if searcher.found_nothing and not (own or acted):
            yield Unanswered()


async def begin(settings: OpenAISettings, context: Context, utterance: Utterance) -> Given | Sought:
    if utterance.research or grounding.by_tool(settings):
        searcher = Research(settings, context, web=utterance.research)
        return Sought(searcher, await searcher.first(utterance.text), utterance.research)
    if settings.collections:
        return Given(settings, await grounding.ground(settings, context, utterance.text))
    return Given(settings, grounding.Grounds([]))


def _used(documents: Iterable[str]) -> Iterator[Output]:
    if ids := sorted(set(filter(None, documents))):
        yield DocumentsUsed(ids)


def _distinct(numbered: Sequence[Source], more: Sequence[Source]) -> list[Source]:
    known = {source.url for source in numbered if source.url}
    rest = {(source.title, source.url): source for source in more if source.url not in known}
    return [*numbered, *rest.values()]
