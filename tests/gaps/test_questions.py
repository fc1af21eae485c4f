from datetime import timedelta

import pytest
from django.contrib.auth.models import Permission, User
from django.test import Client
from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.conversations.models import Case, Line
from chatweb.conversations.storage import erasure
from chatweb.gaps import backfill, checking, counts, misses
from chatweb.gaps.models import Check
from chatweb.jobs.testing import run_due
from chatweb.knowledge.models import Collection
from chatweb.knowledge.search import search
from tests.support.rows import NOWHERE, new_client

from .conftest import miss

CARDS = "Do you sell gift cards?"


def groups(shop):
    return shop.get().context["found"].groups


def listed(shop):
    return [(group.question, group.visitors) for group in groups(shop)]


def answer(shop, **changes):
    form = shop.get("answer/", line=groups(shop)[0].misses[0].line).context["form"]
    usual = {"collection": shop.collection.pk, "answer": "We sell gift cards from 10 euros."}
    return shop.post("answer", **form.initial | usual | changes)


def test_groups_are_ranked_by_visitors_and_not_by_askings(shop):
    insistent = Session.objects.open(shop.client)
    for _ in range(4):
        miss(shop.client, "Is there <b>parking</b>?", insistent)
    miss(shop.client, CARDS)
    case = miss(shop.client, "gift card", thumb="down", comment="Not asked", reply="Pay by card.")
    miss(shop.client, "A good one", thumb="up")
    assert listed(shop) == [(CARDS, 2), ("Is there <b>parking</b>?", 1)]
    assert counts.missed_questions([shop.client]) == {shop.client.pk: 6}
    text = shop.get().text
    for part in ("gift card<", "Not asked", "Pay by card.", f"/{case.pk}/change/", "shared words"):
        assert part in text
    assert "<b>parking" not in text
    assert "Last asked less than a minute ago" in text


def test_an_answer_is_found_and_keeps_only_the_edited_wordings(shop):
    miss(shop.client, CARDS)
    miss(shop.client, "Ingrid: sell gift cards?")
    assert answer(shop, wordings="gift cards\n\ngift  cards").status_code == 302
    run_due()
    assert search(shop.collection.pk, CARDS, 1)[0].text == "We sell gift cards from 10 euros."
    states = dict(Check.objects.values_list("question", "state"))
    assert states == {CARDS: "passing", "gift cards": "passing"}
    assert (listed(shop), counts.missed_questions([shop.client])) == ([], {})

    miss(shop.client, CARDS, thumb="down")
    assert listed(shop) == [(CARDS, 1)]
    assert "Replace the earlier answer" in answer(shop, answer="No longer.").text
    answer(shop, answer="No longer.", replace="on")
    assert [p.text for p in search(shop.collection.pk, CARDS, 1)] == ["No longer."]
    assert "10 euros" not in shop.collection.documents.get(name="Questions and answers").text


def test_a_double_click_saves_the_answer_once(shop):
    miss(shop.client, CARDS)
    form = shop.get("answer/", line=groups(shop)[0].misses[0].line).context["form"]
    sent = form.initial | {"collection": shop.collection.pk, "answer": "Yes.\r\n\r\nFrom 10 euros."}
    assert [shop.post("answer", **sent).status_code for _ in range(2)] == [302, 302]
    assert shop.collection.documents.get(name="Questions and answers").text.count("Yes.") == 1
    assert Check.objects.count() == 1


def test_a_wording_that_asks_something_else_stays(shop):
    stray = "Do you sell birthday cards?"
    miss(shop.client, CARDS)
    miss(shop.client, stray)
    [group] = groups(shop)
    answer(shop, leave=group.wordings[1].key)
    assert listed(shop) == [(stray, 1)]
    assert [check.question for check in Check.objects.all()] == [CARDS]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"answer": "```\nopen"}, "does not close it"),
        ({"question": "???"}, "need some words"),
        ({"wordings": "x" * 301}, "300 characters"),
        ({"wordings": "one\ntwo"}, "can have 2 checks"),
        ({"lines": "1,x"}, "damaged"),
    ],
)
def test_a_refused_answer_changes_nothing(shop, monkeypatch, changes, problem):
    monkeypatch.setattr(checking, "MAX_CHECKS", 2)
    miss(shop.client, CARDS)
    assert problem in answer(shop, **changes).text
    assert (len(listed(shop)), shop.collection.documents.count(), Check.objects.count()) == (
        1,
        1,
        0,
    )


def test_the_answer_goes_to_a_collection_that_the_bot_searches(shop):
    more, unused = (Collection.objects.create(name=name) for name in ("More", "Unused"))
    page = more.put("Questions and answers", text="Imported.", url="https://shop.example/qa")
    gateway = shop.client.gateway
    gateway.configure("knowledge", {"knowledgeCollections": [str(more.pk), "no id"]})
    gateway.save()
    miss(shop.client, CARDS)
    assert "valid choice" in answer(shop, collection=unused.pk).text
    answer(shop, collection=more.pk)
    assert CARDS in more.documents.exclude(pk=page.pk).get().text

    gateway.configure("openai", NOWHERE)
    gateway.save()
    line = miss(shop.client, CARDS).lines.last().pk
    assert "uses no collection" in shop.get("answer/", line=line).text


def test_dismissing_takes_what_was_shown_and_can_be_undone(shop):
    miss(shop.client, CARDS)
    shown = groups(shop)[0].ids
    miss(shop.client, CARDS)
    shop.post("dismiss", lines=shown)
    assert "Undo" in shop.get().text
    assert listed(shop) == [(CARDS, 1)]
    shop.post("dismiss", lines=shown, undo="")
    assert listed(shop) == [(CARDS, 2)]


def test_askings_beyond_the_bound_do_not_bring_a_group_back(shop, monkeypatch):
    monkeypatch.setattr(misses, "LATEST", 2)
    for _ in range(3):
        miss(shop.client, CARDS)
    assert listed(shop) == [(CARDS, 2)]
    shop.post("dismiss", lines=groups(shop)[0].ids)
    assert listed(shop) == []


@pytest.mark.parametrize("end", ["erasure", "retention", "review"])
def test_a_question_goes_with_its_case_even_before_that_is_erased(shop, end):
    miss(shop.client, CARDS, Session.objects.open(shop.client, tag="ann"))
    assert listed(shop)
    if end == "erasure":
        erasure.erase_tag("ann")
    elif end == "retention":
        Case.objects.update(kept_until=timezone.now() - timedelta(seconds=1))
    else:
        for shop.client.history in ("private", "review"):
            shop.client.save()
    assert listed(shop) == []
    run_due()
    erasure.purge_expired()
    assert not Line.objects.exists()


def test_a_private_chat_has_counts_only_even_of_what_was_handed_over(shop):
    line = miss(shop.client, CARDS).lines.last().pk
    for model in (Case, Line):
        model.objects.update(shared=True)
    shop.client.history = "private"
    shop.client.save()
    shop.client.daily_counts.create(day=timezone.now().date(), unanswered=1234)
    text = shop.get().text
    assert "1,234" in text
    assert "gift" not in text
    assert shop.get("answer/", line=line).status_code == 302
    assert counts.missed_questions([shop.client]) == {}


def test_what_was_handed_over_before_review_began_is_not_listed(shop):
    miss(shop.client, "Asked in private")
    for model in (Case, Line):
        model.objects.update(shared=True)
    for shop.client.history in ("private", "review"):
        shop.client.save()
    miss(shop.client, CARDS)
    assert listed(shop) == [(CARDS, 1)]
    assert counts.missed_questions([shop.client]) == {shop.client.pk: 1}


def test_lines_of_an_earlier_release_are_marked(shop, monkeypatch):
    monkeypatch.setattr(backfill, "PER_STEP", 2)
    for thumb in (None, "down", "up"):
        miss(shop.client, CARDS, thumb=thumb)
    Line.objects.update(missed=0, missed_by=None)
    backfill.mark_earlier.enqueue(Line.objects.latest("pk").pk + 1)
    run_due(ahead=1)
    assert listed(shop) == [(CARDS, 2)]


def test_each_step_takes_its_permission(shop):
    other = new_client(history="review")
    theirs = miss(other, "Another shop's question").lines.last().pk
    line = miss(shop.client, CARDS).lines.last().pk
    user, browser = User.objects.create_user("ann", is_staff=True), Client()
    browser.force_login(user)
    shop.client.agents.add(user)

    def allowed(*names, client=shop.client):
        user.user_permissions.set(Permission.objects.filter(codename__in=names))
        query, checks = f"?client={client.pk}", f"/admin/checks/{shop.collection.pk}/"
        answers = {
            "list": browser.get(f"/admin/questions/{query}"),
            "write": browser.get(f"/admin/questions/answer/{query}&line={line}"),
            "dismiss": browser.post(f"/admin/questions/dismiss/{query}", {"lines": theirs}),
            "checks": browser.get(checks),
            "rerun": browser.post(f"{checks}change/", {"rerun": ""}),
        }
        return " ".join(name for name, got in answers.items() if got.status_code < 400)

    assert allowed() == ""
    assert allowed("view_conversation") == "list"
    assert allowed("answer_case") == "list dismiss"
    assert allowed("answer_case", client=other) == ""
    assert allowed("view_collection", "view_document") == "checks"
    editing = ("view_collection", "change_document", "add_document")
    assert allowed(*editing) == "checks rerun"
    assert allowed("view_conversation", *editing) == "list write dismiss checks rerun"
    assert counts.missed_questions([other]) == {other.pk: 1}
    assert shop.get(client="nonsense").status_code == 404
