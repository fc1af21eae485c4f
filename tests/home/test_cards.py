import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import Permission
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from chatweb.clients.models import ChatClient, GatewayFailure, Session
from chatweb.clients.models.meter import charge
from chatweb.conversations.rules.limits import message_quotas
from chatweb.gaps.models import Checklist
from chatweb.home import page
from chatweb.knowledge.models import Collection
from tests.support.admin_rows import miss
from tests.support.cases import left_case
from tests.support.rows import NOWHERE, new_client

pytestmark = pytest.mark.django_db


def home(browser, query=""):
    return " ".join(re.sub("<.*?>", " ", browser.get(f"/admin/{query}").text).split())


def with_content(**fields):
    collection = Collection.objects.create(name=f"Content {Collection.objects.count()}")
    return new_client("openai", NOWHERE | {"knowledgeCollectionId": str(collection.pk)}, **fields)


def send(chat):
    charge(message_quotas(Session.objects.open(chat), None))


def troubled():
    chat = with_content(history="review", allow_anonymous=True, messages_per_day=1)
    collection = chat.gateway.collection
    collection.sites.create(url="http://127.0.0.1:9/", status="failed", note="It answered 503.")
    checklist, _ = Checklist.objects.get_or_create(collection=collection)
    checklist.checks.create(question="Open?", state="broken")
    chat.gateway.failures.create(detail="The cause")
    chat.daily_counts.create(day=timezone.now().date(), conversations=12, unanswered=3)
    left_case(chat, waiting_since=timezone.now() - timedelta(minutes=5))
    miss(chat, "Do you sell ferns?")
    send(chat)
    return chat


# What a card says, and the rights of which it needs one in each group.
TOLD = {
    "1 visitor is waiting for a person, for 5 minutes.": ["answer_case"],
    "Conversations today 12 Questions unanswered today 3": ["view_dailycount", "change_dailycount"],
    "cap of 1 message is reached": ["view_chatclient", "change_chatclient"],
    "The bot failed once": ["view_gateway", "change_gateway"],
    "http://127.0.0.1:9/ could not be read. It answered 503.": ["view_site", "change_site"],
    "1 checked question no longer finds": ["view_collection", "change_collection"],
    "Get the tag": ["view_chatclient", "change_chatclient"],
    "1 question got no good answer": ["view_conversation", "answer_case"],
}


def test_a_card_tells_each_thing_only_to_those_who_may_know(staff):
    troubled()
    everything = set(Permission.objects.values_list("codename", flat=True))
    whole = home(staff(*everything))
    for words, rights in TOLD.items():
        assert words in whole
        assert words not in home(staff(*everything - set(rights))), words
    assert "ferns" not in whole


def test_every_link_on_home_opens_for_whoever_is_shown_it(staff):
    troubled().agents.add(staff().user)
    for rights in (["answer_case"], ["view_dailycount", "view_site"], ["view_chatclient"]):
        browser = staff(*rights)
        for link in set(re.findall('href="(/admin/[^"#]*)', browser.get("/admin/").text)):
            assert browser.get(link).status_code == 200, (rights, link)


def test_the_number_of_queries_does_not_grow_with_the_chats(admin_client):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            shown = home(admin_client)
        return len(captured), shown.count("1 question got no good answer")

    troubled()
    few, _ = queries()
    for _ in range(4):
        troubled()
    assert queries() == (few, 5)


def test_an_agent_sees_only_their_own_chats(staff):
    agent = staff("answer_case")
    mine, other = troubled(), troubled()
    ChatClient.objects.filter(pk=other.pk).update(name="Foreign")
    assert "No chats are assigned to you" in home(agent)
    mine.agents.add(agent.user)
    shown = agent.get("/admin/chatweb/").text
    assert (str(mine.pk) in shown, shown.count("waiting for a person")) == (True, 1)
    assert ("Foreign" in shown, str(other.pk) in shown) == (False, False)
    assert staff().get("/admin/chatweb/").status_code == 403


def test_advice_goes_once_it_is_followed(admin_client):
    chat = with_content(allow_anonymous=True)
    shown = home(admin_client)
    assert [w for w in ("Add content", "Get the tag", "Set a daily cap") if w not in shown] == []
    chat.gateway.collection.put("faq.md", text="We open at nine.")
    chat.messages_per_day, chat.tag_seen_at = 2, timezone.now()
    chat.tag_seen_on = "https://shop.example"
    chat.save()
    send(chat)
    chat.gateway.failures.create(detail="Long ago")
    GatewayFailure.objects.update(created_at=timezone.now() - timedelta(hours=25))
    assert re.search("On shop.example .* Nothing needs you right now", home(admin_client))


def test_a_chat_that_is_used_by_its_link_is_not_asked_for_a_tag(admin_client):
    chat = new_client(allow_anonymous=True)
    chat.daily_counts.create(day=timezone.now().date() - timedelta(days=90), conversations=20)
    shown = home(admin_client)
    assert ("Get the tag" in shown, "Reached by its link" in shown) == (False, True)


def test_trouble_in_a_collection_without_a_chat_is_shown_too(admin_client):
    Collection.objects.create(name="Loose").sites.create(url="http://127.0.0.1:9/", status="failed")
    assert "could not be read" in home(admin_client)


def test_a_chat_with_a_waiting_visitor_is_on_the_first_page(admin_client, monkeypatch):
    monkeypatch.setattr(page, "PER_PAGE", 1)
    new_client()
    left_case(late := new_client())
    ChatClient.objects.filter(pk=late.pk).update(name="<b>Late</b>")
    assert "&lt;b&gt;Late" in home(admin_client, "?page=x")
    assert "Late" not in home(admin_client, "?page=2")


def test_set_up_is_one_click_away_with_or_without_chats(admin_client, staff):
    link = 'href="/admin/setup/"'
    assert link in admin_client.get("/admin/").text
    new_client()
    assert link in admin_client.get("/admin/").text
    assert link not in staff("view_chatclient").get("/admin/").text
