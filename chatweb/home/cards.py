"""Words a chat's card. A fact is only looked up for a user who may open the page behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from uuid import UUID

from django.http import HttpRequest
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils.text import Truncator

from chatweb.clients.models import ChatClient, DailyCount, Gateway
from chatweb.clients.models.gateway import FAILURES_KEPT
from chatweb.conversations import access
from chatweb.gaps.counts import broken_checks, missed_questions
from chatweb.knowledge.models import Collection, Document
from chatweb.permissions import may
from chatweb.sites.models import Site, Status

from . import facts
from .places import Places, url

# A chat with this many conversations and no tag is reached by its link, or by keys.
IN_USE = 20
# By name, since asking a gateway for its features would import its adapter.
FREE_VENDORS = ("knowledge", "staff")
MAX_NOTE = 200


class Note(NamedTuple):
    text: str
    action: str
    url: str


class Bar(NamedTuple):
    day: DailyCount
    # In hundredths of the tallest.
    height: int


@dataclass
class Card:
    chat: ChatClient
    url: str
    # These two are None or empty for a user who may not know.
    waiting: facts.Tally | None
    bars: list[Bar]
    lacks_tag: bool
    problems: list[Note]
    steps: list[Note]
    links: list[tuple[str, str]]


class Overview:
    def __init__(self, request: HttpRequest, places: Places, chats: Sequence[ChatClient]) -> None:
        self.places, self.chats = places, chats
        self.sees_settings = may(request, "view", ChatClient)
        self.may_change = may(request, "change", ChatClient)
        sees_collections = may(request, "view", Collection)
        self.readable = set(access.read_by(request.user).values_list("pk", flat=True))
        readable = [chat for chat in chats if chat.pk in self.readable]

        self.days = facts.days(chats) if may(request, "view", DailyCount) else {}
        self.ever = facts.conversations_ever([c for c in chats if not c.tag_seen_at])
        self.capped = facts.at_daily_cap(chats) if self.sees_settings else set()
        self.failures = facts.gateway_failures() if may(request, "view", Gateway) else {}
        self.sites = facts.unready_sites() if may(request, "view", Site) else []
        self.broken = broken_checks() if sees_collections and may(request, "view", Document) else {}
        may_fill = sees_collections and may(request, "add", Document)
        self.empty = facts.empty_collections() if may_fill else set()
        self.missed = missed_questions(readable) if "chatweb_gaps" in places else {}

    def card(self, chat: ChatClient, waiting: facts.Tally | None) -> Card:
        page = _page("clients_chatclient", chat.pk) if self.sees_settings else ""
        days = self.days.get(chat.pk, [])
        top = max((day.conversations for day in days), default=0) or 1
        unseen = chat.allow_anonymous and not chat.tag_seen_at
        lacks_tag = unseen and self.ever.get(chat.pk, 0) < IN_USE
        cases = url(
            self.places, "chatweb_conversations_conversation", f"client__id__exact={chat.pk}"
        )
        links = {
            "Conversations": cases if chat.pk in self.readable else "",
            "Reports": url(self.places, "chatweb_reports", f"client={chat.pk}"),
            "Edit" if self.may_change else "View": page,
        }
        return Card(
            chat,
            page,
            waiting,
            [Bar(day, max(0, round(100 * day.conversations / top))) for day in days],
            lacks_tag,
            list(self._problems(chat, page)),
            list(self._steps(chat, page, lacks_tag)),
            [(title, to) for title, to in links.items() if to],
        )

    def other_problems(self) -> list[Note]:
        """Those of collections that no card stands for, such as one that a tool searches."""
        troubled = {site.collection_id for site in self.sites} | self.broken.keys()
        others = troubled - {chat.gateway.collection_id for chat in self.chats}
        return [note for pk in sorted(others) for note in self._content_problems(pk)]

    def _problems(self, chat: ChatClient, page: str) -> Iterator[Note]:
        if chat.pk in self.capped:
            cap = f"{chat.messages_per_day:,} message{pluralize(chat.messages_per_day)}"
            text = f"Today's cap of {cap} is reached. Visitors cannot write until midnight UTC."
            yield Note(text, "Raise the cap", f"{page}#id_messages_per_day")
        bots = {chat.fallback_gateway_id: "The fallback bot", chat.gateway_id: "The bot"}
        for pk, bot in reversed(bots.items()):
            if pk and (failures := self.failures.get(pk)):
                number = failures.number
                more = " or more" if number >= FAILURES_KEPT else ""
                times = "once" if number == 1 else f"{number}{more} times"
                text = f"{bot} failed {times} in the last 24 hours."
                yield Note(text, "See why", _page("clients_gateway", pk) + "#failures")
        if collection := chat.gateway.collection_id:
            yield from self._content_problems(collection)

    def _content_problems(self, collection: UUID) -> Iterator[Note]:
        for site in self.sites:
            if site.collection_id == collection and site.status == Status.FAILED:
                text = Truncator(f"{site.url} could not be read. {site.note}").chars(MAX_NOTE)
                yield Note(text.strip(), "See the import", _page("sites_site", site.pk))
        if number := self.broken.get(collection):
            lost = "no longer finds its answer" if number == 1 else "no longer find their answers"
            text = f"{number:,} checked question{pluralize(number)} {lost}."
            page = _page("knowledge_collection", collection)
            yield Note(text, "See what broke", f"{page}#chatweb-checks")

    def _steps(self, chat: ChatClient, page: str, lacks_tag: bool) -> Iterator[Note]:
        collection = chat.gateway.collection_id
        sites = [site for site in self.sites if site.collection_id == collection]
        for site in sites:
            if site.status == Status.READING:
                yield Note(f"{site.url} is being read.", "Follow it", _page("sites_site", site.pk))
        if collection and collection in self.empty and not sites:
            text = "It has nothing to answer from yet."
            yield Note(text, "Add content", _page("knowledge_collection", collection))
        if lacks_tag and page:
            tag = f"{reverse('admin:chatweb_setup')}?client={chat.pk}"
            yield Note("Paste one line into your site to show this chat.", "Get the tag", tag)
        if number := self.missed.get(chat.pk):
            text = f"{number:,} question{pluralize(number)} got no good answer."
            yield Note(text, "Write answers", url(self.places, "chatweb_gaps", f"client={chat.pk}"))
        uncapped = chat.allow_anonymous and not chat.messages_per_day
        if uncapped and self.may_change and chat.gateway.vendor not in FREE_VENDORS:
            text = "Anyone can chat, and nothing limits a day's cost."
            yield Note(text, "Set a daily cap", f"{page}#id_messages_per_day")


def _page(model: str, pk: UUID) -> str:
    return reverse(f"admin:chatweb_{model}_change", args=[pk])
