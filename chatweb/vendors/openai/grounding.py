"""Finds the passages that a model is to answer from, by the owner's query strategy."""

import asyncio
import contextlib
import logging
from typing import NamedTuple

from msgspec.structs import replace

from chatweb.events.inputs import Utterance
from chatweb.events.outputs import Usage
from chatweb.vendors import loose, phrases, retrieval
from chatweb.vendors.base import Context, Hit, Query, Said
from chatweb.vendors.errors import VendorError

from .asking import Asking
from .draft import Draft
from .settings import OpenAISettings
from .state import OpenAIState

logger = logging.getLogger(__name__)

# About 3,000 tokens.
WHOLE_CHARACTERS = 12_000
REWRITE_SECONDS = 15
MAX_QUERIES = 3
MAX_MESSAGE_CHARACTERS = 1000
REWRITE = (
    "Turn the visitor's last message into a search query that can be understood without the "
    "conversation. Answer with the query alone, in the visitor's language."
)


class Grounds(NamedTuple):
    hits: list[Hit]
    # The visitor asked something, and no passage is likely to answer it.
    lacking: bool = False
    usage: Usage | None = None


def strategy(settings: OpenAISettings) -> str:
    return loose.text(settings.query_strategy).strip().lower()


def by_tool(settings: OpenAISettings) -> bool:
    return bool(settings.collections) and strategy(settings) in ("queryfunction", "toolcall")


async def search(settings: OpenAISettings, context: Context, text: str) -> list[Hit]:
    """For a query that a model has made."""
    query = Query(settings.collections, text, settings.knowledge_base_maximum_results)
    least = retrieval.minimum(settings.knowledge_base_minimum_score)
    return [hit for hit in await context.retrieve(query) if hit.score >= least]


async def ground(settings: OpenAISettings, context: Context, text: str) -> Grounds:
    least, limit = (
        retrieval.minimum(settings.knowledge_base_minimum_score),
        settings.knowledge_base_maximum_results,
    )
    query = Query(settings.collections, text, limit, "", True, 0 if least else WHOLE_CHARACTERS)
    texts, usage = await _queries(settings, context, text)
    found: list[Hit] = []
    try:
        if not texts:
            found = await retrieval.find(context, query)
        for rewritten in texts:
            found += await context.retrieve(query._replace(text=rewritten))
    except VendorError as error:
        # None of the collections exists. Only the gateway's own one has to.
        if settings.knowledge_collection_id:
            raise
        logger.warning("A model got no passages. %s", error.safe_detail)
    # With several queries, a passage takes its best score.
    hits = list({hit.passage: hit for hit in sorted(found, key=lambda hit: hit.score)}.values())
    hits = sorted((hit for hit in hits if hit.score >= least), key=lambda hit: -hit.score)
    whole = any(not hit.score for hit in hits)
    asked = not phrases.small_talk(text, context.visitor.language)
    lacking = asked and not any(hit.answers for hit in hits)
    return Grounds(hits if whole else hits[:limit], lacking, usage)


async def _queries(
    settings: OpenAISettings, context: Context, text: str
) -> tuple[list[str], Usage | None]:
    """None of them, where the newest message is what is searched for."""
    way, sizes = strategy(settings), loose.mapping(settings.query_strategy_parameters)
    history = [*context.history(), Said("user", text)]
    asked = [said for said in history if said.role == "user"]
    if way not in ("concatenate", "userrewrite", "fullrewrite") or len(asked) < 2:
        return [], None
    if way != "concatenate":
        size = min(loose.count(sizes.get("rewriteContextSize")) or 3, 20)
        recent = asked[-size:] if way == "userrewrite" else history[-2 * size :]
        if rewritten := await _rewrite(settings, context, recent):
            return rewritten
    size = loose.count(sizes.get("concatenateContextSize")) or 3
    return ["\n".join(said.text for said in asked[-size:])], None


async def _rewrite(
    settings: OpenAISettings, context: Context, recent: list[Said]
) -> tuple[list[str], Usage | None] | None:
    names = {"user": "Visitor", "assistant": "Assistant"}
    lines = (f"{names[said.role]}: {said.text[:MAX_MESSAGE_CHARACTERS]}" for said in recent)
    plain = replace(settings, user_prompt_template="{prompt}", assistant_prefill="", stop=())
    draft = Draft(plain, Utterance("\n".join(lines)), REWRITE, [], [], [], {}, [])
    asking, usage = Asking(context.http, OpenAIState(), draft), None
    try:
        async with (
            asyncio.timeout(min(REWRITE_SECONDS, settings.timeout / 2)),
            contextlib.aclosing(asking.ask()) as outputs,
        ):
            async for output in outputs:
                usage = output if isinstance(output, Usage) else usage
    except (VendorError, TimeoutError) as error:
        logger.warning(
            "A query was not rewritten. %s", getattr(error, "safe_detail", "It took too long.")
        )
        return None
    queries = [
        line.strip() for line in "".join(asking.completion.answer).splitlines() if line.strip()
    ]
    return (queries[:MAX_QUERIES], usage) if queries else None
