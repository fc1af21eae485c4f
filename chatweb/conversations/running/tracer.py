"""Watches a turn of a trial. Visitors' turns have no tracer."""

import contextlib
from collections.abc import Iterable

from chatweb.clients.connection import without_secrets
from chatweb.conversations.rules.traces import Found, Search, ToolUse, Trace
from chatweb.events.blocks import ToolCall
from chatweb.events.messages import Message
from chatweb.events.rounds import Round
from chatweb.vendors import retrieval
from chatweb.vendors.base import Hit, Outputs, Passage, Query
from chatweb.vendors.errors import VendorError

from .responder import Responder
from .writer import ReplyWriter

# Traces are in the conversation's head, which is written several times a turn.
MAX_SEARCHES, MAX_FOUND, MAX_TOOLS = 6, 6, 12
EXCERPT_CHARACTERS, TOOL_CHARACTERS = 240, 1500
CLOSEST = 3


class Tracer:
    def __init__(self, responder: Responder, turn: str) -> None:
        self._responder = responder
        gateway = responder.gateway
        self._trace = Trace(
            turn,
            str(gateway.pk),
            gateway.name,
            is_fallback=gateway.pk != responder.session.client.gateway_id,
            minimum_score=retrieval.minimum(gateway.parameters.get("knowledgeBaseMinimumScore")),
        )
        # Of an agent that runs its tools itself, and only tells of them.
        self._told: list[ToolUse] = []

    async def watch(self, outputs: Outputs) -> Outputs:
        context = self._responder.adapter.context
        retrieve, search = context.retriever, context.search
        assert retrieve is not None

        async def noting_hits(query: Query) -> list[Hit]:
            shown = hits = await retrieve(query)
            if not (hits or query.lenient):
                shown = await retrieve(query._replace(lenient=True, limit=CLOSEST))
            text = f"{query.earlier} {query.text}".strip()[:TOOL_CHARACTERS]
            found = [_found(hit) for hit in shown[:MAX_FOUND]]
            noted = Search(text, list(query.collections), found, len(hits), missed=not hits)
            self._trace.searches = [*self._trace.searches, noted][:MAX_SEARCHES]
            return hits

        async def noting_passages(collection: str, text: str, limit: int) -> list[Passage]:
            return [hit.passage for hit in await noting_hits(Query([collection], text, limit))]

        context.retriever, context.search = noting_hits, noting_passages
        try:
            async with contextlib.aclosing(outputs):
                async for output in outputs:
                    if isinstance(output, ToolCall) and not output.search:
                        detail = self._shorten(output.detail)
                        self._told.append(ToolUse(output.name[:200], output.outcome, result=detail))
                    yield output
        finally:
            context.retriever, context.search = retrieve, search

    def finish(
        self,
        messages: Iterable[Message],
        rounds: list[Round],
        writer: ReplyWriter,
        error: VendorError | None,
    ) -> Trace:
        trace, shorten = self._trace, self._shorten
        trace.message = ["", *(m.id for m in messages if m.turn == trace.turn)][-1]
        made = [
            ToolUse(call.name[:200], call.status, shorten(call.arguments), shorten(call.result))
            for round in rounds
            for call in round.calls
        ]
        trace.tools = (made or self._told)[-MAX_TOOLS:]
        trace.failure = error.detail if error else ""
        trace.troubles = writer.troubles
        trace.unanswered, trace.wants_person = writer.unanswered, writer.wants_person
        return trace

    def _shorten(self, text: str) -> str:
        text = without_secrets(text, self._responder.gateway)
        return text if len(text) <= TOOL_CHARACTERS else f"{text[:TOOL_CHARACTERS]}…"


def _found(hit: Hit) -> Found:
    text = hit.passage.text
    excerpt = text[:EXCERPT_CHARACTERS] + "…" * (len(text) > EXCERPT_CHARACTERS)
    return Found(hit.document, hit.passage.title[:200], excerpt, hit.score, hit.answers)
