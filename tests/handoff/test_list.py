"""The conversation list and the transcript page."""

import re
import uuid
from datetime import timedelta

import pytest
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Permission
from django.core.management import call_command
from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import Session
from chatweb.conversations.admin import searching, transcripts
from chatweb.conversations.models import Case, Conversation, Line, Term
from chatweb.conversations.models.case import Details
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.storage import backroom
from chatweb.events.blocks import Notice, Text
from chatweb.events.client_frames import Page
from chatweb.events.messages import Author, Message
from tests.support.rows import new_client, say, store

pytestmark = pytest.mark.django_db
LIST = "/admin/chatweb_conversations/conversation/"


@pytest.fixture
def shop():
    return new_client(history="review")


@pytest.fixture
def agent(client, django_user_model):
    client.user = django_user_model.objects.create_user("ann", is_staff=True)
    client.user.user_permissions.set(Permission.objects.filter(codename="answer_case"))
    client.force_login(client.user)
    return client


def chat(client, text, tag="", **fields):
    case = say(Session.objects.open(client, tag=tag), text)
    Case.objects.filter(pk=case.pk).update(**fields)
    return case


def titles(page):
    return [case.details.title for case in page.context["cl"].result_list]


def search(browser, query, address=LIST):
    return browser.post(address, {"q": query}, follow=True)


def act(browser, action, *ids, **form):
    return browser.post(LIST, {"action": action, "_selected_action": ids, **form})


def test_a_row_says_what_the_chat_was_and_the_index_has_one_entry(admin_client, shop):
    chat(shop, "<b>Where is it?", "customer-17", status="closed", agent_name="Ann", rating=False)
    [row] = re.findall(r"(?s)<tbody>.*</tbody>", admin_client.get(LIST).text)
    for shown in ("&lt;b&gt;Where is it?", "Help", "customer-17", "Closed", "Ann", "Bad"):
        assert shown in row
    [app] = admin_client.get("/admin/chatweb_conversations/").context["app_list"]
    assert [model["admin_url"] for model in app["models"]] == [LIST]


def test_filters_old_and_new(admin_client, shop):
    other = new_client(history="review")
    chat(shop, "old", active_at=timezone.now() - timedelta(30), rating=True)
    chat(other, "new", status="waiting")
    week = timezone.now() - timedelta(7)
    for name, value, found in (
        ("client__id__exact", shop.pk, "old"),
        ("session__client__id__exact", other.pk, "new"),
        ("status__exact", "waiting", "new"),
        ("rating", "good", "old"),
        ("rating", "none", "new"),
        ("active_at__gte", week, "new"),
    ):
        assert titles(admin_client.get(LIST, {name: value})) == [found]
    both = {"client__id__exact": shop.pk, "status__exact": "waiting"}
    assert titles(admin_client.get(LIST, both)) == []
    for bad in ("client__id__exact=x", "rating=x", "p=0", f"p={10**30}", "active_at__gte=x"):
        assert admin_client.get(f"{LIST}?{bad}").url == f"{LIST}?e=1"
    assert admin_client.get(LIST, {"session__key_digest__startswith": "a"}).status_code == 400


def test_pages_keep_the_search(admin_client, shop, monkeypatch):
    monkeypatch.setattr(transcripts.TranscriptAdmin, "list_per_page", 2)
    for text in ("fern 1", "moss", "fern 2", "fern 3"):
        chat(shop, text)
    first = search(admin_client, "fern")
    second = admin_client.get(LIST + first.context["cl"].next_page)
    assert (titles(first), titles(second)) == (["fern 3", "fern 2"], ["fern 1"])
    assert ('rel="next"' in second.text, 'rel="prev"' in second.text) == (False, True)


@pytest.mark.parametrize("rare", [0, 1000])
def test_search_needs_all_words_or_the_exact_tag(admin_client, shop, monkeypatch, rare):
    monkeypatch.setattr(searching, "RARE", rare)
    cafe, tea, tokyo = "The Café is closed", "tea is hot", "東京の天気はどうですか"
    for text, tag in ((cafe, ""), (tea, "cafe"), (tokyo, "+-+")):
        chat(shop, text, tag)
    for query, found in {
        "CLOSED cafe": [cafe],
        "cafe": [tea, cafe],
        "closed hot": [],
        "clos": [],
        "天気": [tokyo],
        "+-+": [tokyo],
        "?!": [],
        "hot\0": [tea],
        "".join(map(chr, range(0x4E00, 0x5200))): [],
        " ": [tokyo, tea, cafe],
    }.items():
        assert titles(search(admin_client, query)) == found, query
    assert titles(admin_client.get(LIST, {"q": "+-+"})) == [tokyo]


def test_search_words_are_in_no_address_and_no_history(admin_client, shop):
    case = chat(shop, "psoriasis")
    chat(shop, "psoriasis too", status="closed")
    page = search(admin_client, "psoriasis", f"{LIST}?status__exact=bot&p=3")
    [(address, _)] = page.redirect_chain
    assert titles(page) == ["psoriasis"]
    admin_client.post(address, {"action": "export_csv", "_selected_action": [case.pk]})
    links = re.findall(r'(?:href|action)="([^"]*)"', page.text)
    assert "psoriasis" not in str([address, links, list(LogEntry.objects.values())])
    assert LogEntry.objects.count() == 1
    for broken in ("sealed.", "sealed.AAAA", "sealed.é", address.split("q=")[1][:-9]):
        assert "cannot be read" in admin_client.get(LIST, {"q": broken}).text


def test_search_outlives_a_change_of_key(client, admin_user, shop, settings):
    def found():
        client.force_login(admin_user)
        return titles(search(client, "fern moss"))

    session = Session.objects.open(shop)
    say(session, "fern")
    settings.SECRET_KEY_FALLBACKS, settings.SECRET_KEY = [settings.SECRET_KEY], "new" * 20
    say(session, "moss")
    assert found() == ["fern"]
    call_command("rotate_keys")
    settings.SECRET_KEY_FALLBACKS = []
    assert found() == ["fern"]


@pytest.mark.parametrize(
    ("query", "index"),
    [
        ("", "case_active"),
        ("client__id__exact={}", "case_client"),
        ("client__id__exact={}&status__exact=waiting", "case_status"),
    ],
)
def test_sqlite_reads_a_page_from_an_index_in_order(admin_client, shop, query, index):
    chat(shop, "Hi", status="waiting")
    cases = admin_client.get(f"{LIST}?{query.format(shop.pk)}").context["cl"].queryset
    plan = cases[:51].explain()
    assert (index in plan.splitlines()[0], "FOR ORDER BY" in plan) == (True, False), plan


def test_an_agent_sees_only_their_clients(agent, shop):
    other = new_client(history="review")
    chat(shop, "mine")
    foreign = chat(other, "foreign")
    assert "No clients are assigned to you" in agent.get(LIST).text
    shop.agents.add(agent.user)
    page = agent.get(LIST)
    assert (titles(page), str(other.pk) in page.text) == (["mine"], False)
    assert LIST in agent.get("/admin/").text
    assert titles(agent.get(LIST, {"client__id__exact": other.pk})) == []
    assert titles(search(agent, "foreign")) == []
    for view in ("change", "history"):
        assert agent.get(f"{LIST}{foreign.pk}/{view}/").status_code == 302
    assert b"foreign" not in act(agent, "export_csv", foreign.pk, "junk").content
    assert b"foreign" not in act(agent, "export_csv", foreign.pk, select_across=1).content


def test_an_empty_list_says_why(admin_client):
    assert "no clients yet" in admin_client.get(LIST).text
    private = new_client()
    say(Session.objects.open(private), "secret")
    assert "nobody has asked for a person" in admin_client.get(LIST).text
    reviewed = new_client(history="review")
    assert "Nothing has been said" in admin_client.get(LIST).text
    chat(reviewed, "hello")
    assert "No conversation matches" in search(admin_client, "secret").text
    assert "are private" in admin_client.get(LIST, {"client__id__exact": private.pk}).text


def test_the_page_shows_everything_and_exports_leave_out_notes(admin_client, shop):
    session, now, ann = Session.objects.open(shop), timezone.now(), Author("Ann")
    say(session, "Help me")
    store(session, Entry(Message("j", "system", [Notice("personJoined", "Ann")], now)))
    case = store(
        session, Entry(Message("a", "agent", [Text("Hi", "plain")], now, author=ann, staff=True))
    )
    note = Message("n", "agent", [Text("A <i>fraud", "plain")], now, author=ann, staff=True)
    backroom.add_note(case.pk, note)
    page = Page("https://shop.example/cart", "Cart")
    case.details = Details("Help me", "nb", "Europe/Oslo", page, {"plan": "<gold>"}, "v@x.no", "Ta")
    case.rating, case.kept_until = True, now.replace(2099, 5, 17)
    case.save()
    shown = admin_client.get(f"{LIST}{case.pk}/change/").text
    assert re.search(r"(?s)Ann joined the chat.*Ann \(staff\).*staff only.*A &lt;i&gt;fraud", shown)
    for detail in ("Europe/Oslo", page.url, "&lt;gold&gt;", "v@x.no", ">Good<", ">Ta<", "2099-05"):
        assert detail in shown
    for action in ("export_csv", "export_json"):
        file = act(admin_client, action, case.pk).text
        assert ("Help me" in file, "fraud" in file) == (True, False)


def test_only_those_who_may_answer_get_the_link_to_the_inbox(agent, shop, monkeypatch):
    monkeypatch.setattr(transcripts, "reverse", {"admin:chatweb_inbox": "/admin/inbox/"}.get)
    case = chat(shop, "Hi")
    agent.user.user_permissions.add(Permission.objects.get(codename="view_conversation"))
    page, link = f"{LIST}{case.pk}/change/", f"/admin/inbox/?case={case.pk}"
    assert link not in agent.get(page).text
    shop.agents.add(agent.user)
    assert link in agent.get(page).text


def test_a_conversations_id_finds_a_case_that_has_another(admin_client, shop):
    conversation = uuid.uuid4()
    chat(shop, "After clearing", conversation=conversation)
    assert "After clearing" in admin_client.get(f"{LIST}{conversation}/change/").text
    [exported] = act(admin_client, "export_json", conversation).json()
    assert exported["conversationId"] == str(conversation)


def test_a_row_under_a_lost_key_does_not_hide_the_others(admin_client, shop):
    chat(shop, "Readable")
    chat(shop, "Lost", sealed_details=crypto.seal("")[:-1])
    assert re.search("(?s)lost key.*Readable", admin_client.get(LIST).text)


@pytest.mark.parametrize("everywhere", [True, False])
def test_erasing_a_tag_asks_first_and_is_logged_without_it(admin_client, shop, everywhere):
    case, bystander = chat(shop, "Forget me", "customer-17"), chat(shop, "Stay", "customer-18")
    private = new_client()
    say(Session.objects.open(private, tag="customer-17"), "Elsewhere")
    asked = act(admin_client, "erase_visitor", case.pk).text
    assert (f'name="also_in" value="{private.pk}"' in asked, Case.objects.count()) == (True, 2)
    act(admin_client, "erase_visitor", case.pk, post="yes", also_in=[private.pk] * everywhere)
    assert {*Line.objects.values_list("case"), *Term.objects.values_list("case")} == {
        (bystander.pk,)
    }
    assert Session.objects.count() == Conversation.objects.count() == 2 - everywhere
    [entry] = LogEntry.objects.values()
    assert (entry["object_id"], "customer" in str(entry)) == (str(case.pk), False)


@pytest.mark.parametrize("expired", [False, True])
def test_erasing_an_anonymous_visitor_takes_what_retention_keeps(admin_client, expired):
    shop = new_client(history="review", retention_days=30)
    case, bystander = chat(shop, "Forget me"), chat(shop, "Stay")
    if expired:
        Conversation.objects.update(kept_until=case.kept_until)
        Session.objects.filter(pk=case.session_id).update(expires_at=timezone.now())
        Session.objects.filter(pk=case.session_id).delete()
    act(admin_client, "erase_visitor", case.pk, post="yes")
    for model in (Case, Conversation, Session):
        assert model.objects.get().pk == bystander.pk
