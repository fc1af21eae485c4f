"""Puts a trial's traces into an owner's words, as far as their permissions go."""

import contextlib
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.http import HttpRequest
from django.template.defaultfilters import pluralize
from django.template.loader import render_to_string

from chatweb.clients.models import Gateway, GatewayFailure
from chatweb.conversations.rules.traces import Found, Search, Trace
from chatweb.knowledge import choice
from chatweb.knowledge.models import Collection, Document, Passage
from chatweb.permissions import may

OUTCOMES = {
    "ok": "worked",
    "failed": "failed",
    "called": "was called",
    "new": "was not run",
    "asked": "waits for confirmation",
    "started": "was cut off, and may have had its effect",
    "declined": "was declined",
}


def explanations(request: HttpRequest, traces: Sequence[Trace]) -> list[dict[str, str]]:
    """One for each turn: HTML, and the id of the message that it belongs under."""
    turns: dict[str, list[Trace]] = {}
    for trace in traces:
        turns.setdefault(trace.turn, []).append(trace)
    sees_gateway = may(request, "view", Gateway)
    rights = {
        "sees_documents": may(request, "view", Document),
        "sees_gateway": sees_gateway,
        # A vendor's words may quote the gateway's settings.
        "sees_failures": sees_gateway and may(request, "view", GatewayFailure),
    }
    explained = []
    for turn, attempts in turns.items():
        last = attempts[-1]
        if last.message or last.failure:
            context = {
                "summary": _summary(last),
                "failed": bool(last.failure),
                "attempts": [_attempt(trace) for trace in attempts],
            }
            html = render_to_string("chatweb/admin/explanation.html", context | rights)
            explained.append({"turn": turn, "message": last.message, "html": html})
    return explained


def _summary(trace: Trace) -> str:
    passages = sum(search.total for search in trace.searches)
    parts = {
        "it failed": trace.failure,
        "fallback": trace.is_fallback,
        "no answer found": trace.unanswered,
        f"{passages} passage{pluralize(passages)}": passages and not trace.unanswered,
        f"{len(trace.tools)} tool call{pluralize(len(trace.tools))}": trace.tools,
    }
    return ", ".join(words for words, applies in parts.items() if applies)


def _attempt(trace: Trace) -> dict[str, Any]:
    return {
        "trace": trace,
        "searches": [
            {
                "search": search,
                "more": max(search.total - len(search.found), 0),
                "found": [(found, _verdict(found, search, trace)) for found in search.found],
                **_why_nothing(search),
            }
            for search in trace.searches
        ],
        "tools": [(use, OUTCOMES[use.outcome]) for use in trace.tools],
    }


def _verdict(found: Found, search: Search, trace: Trace) -> str:
    if search.missed:
        return "too unlikely to use"
    if found.score < trace.minimum_score:
        return f"not used: under your minimum score of {trace.minimum_score:.0%}"
    if not found.score:
        return "sent along, since the knowledge is small"
    return "" if found.answers else "unlikely to answer"


def _why_nothing(search: Search) -> dict[str, Any]:
    if any(found.answers for found in search.found) and not search.missed:
        return {}
    ids = []
    for name in search.collections:
        with contextlib.suppress(ValueError):
            ids.append(UUID(name))
    if not Passage.shown().filter(collection__in=ids).exists():
        why = "The knowledge is empty, or is still being read."
    elif not choice.wanted():
        why = "No passage has enough of these words, and search by meaning is off."
    else:
        why = "No passage is likely to answer this."
    return {"why_nothing": why, "collections": Collection.objects.filter(pk__in=ids)}
