"""Who may read and do what through the inbox's views. The visitors here have all left."""

import uuid
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.contrib.auth.models import Group, Permission, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.utils import timezone

from chatweb.clients.models import ChatClient, Gateway
from chatweb.conversations.models import Case
from chatweb.inbox import agents, queue
from chatweb.inbox.models import SavedReply
from tests.support.cases import left_case
from tests.support.rows import new_client

pytestmark = pytest.mark.django_db
CASES = "/admin/inbox/cases/"
REPLIES = "/admin/chatweb_inbox/savedreply/"


def agent(name, *clients):
    agents.offer_group("default")
    user = User.objects.create_user(name.lower(), first_name=name, is_staff=True)
    user.groups.add(Group.objects.get(name=agents.GROUP))
    for client in clients:
        client.agents.add(user)
    browser = Client()
    browser.force_login(user)

    def post(case, route, **body):
        body = {"id": uuid.uuid4().hex, **body}
        return browser.post(f"{CASES}{case.pk}/{route}/", body, "application/json")

    return SimpleNamespace(
        user=user,
        browser=browser,
        get=lambda path="", **query: browser.get(f"{CASES}{path}", query),
        act=lambda case, act, **more: post(case, "actions", act=act, **more),
        write=lambda case, text, note=False, **more: post(
            case, "messages", text=text, note=note, **more
        ),
    )


@pytest.fixture
def shop():
    return new_client(allow_handoff=True)


@pytest.fixture
def ann(shop):
    return agent("Ann", shop)


def listed(who, view):
    return [row["id"] for row in who.get(view=view).json()["rows"]]


def test_an_agent_reaches_nothing_of_another_client(shop, ann):
    other = new_client(allow_handoff=True)
    case, bob = left_case(other), agent("Bob", other)
    upload = {"file": SimpleUploadedFile("a.txt", b"words")}
    file = bob.browser.post(f"{CASES}{case.pk}/files/", upload).json()["id"]
    for path in ("", "aids/", f"files/{file}/"):
        assert bob.get(f"{case.pk}/{path}").status_code == 200
        assert ann.get(f"{case.pk}/{path}").status_code == 404
    assert ann.get(f"{left_case(shop, status='closed').pk}/files/{file}/").status_code == 404
    assert ann.browser.post(f"{CASES}{case.pk}/files/", upload).status_code == 404
    assert ann.act(case, "take").status_code == ann.write(case, "Hi").status_code == 404
    assert (listed(ann, "waiting"), ann.get().json()["owed"]) == ([], [])
    assert bob.act(case, "pass", to=str(ann.user.pk)).json()["code"] == "no_colleague"
    ann.user.user_permissions.add(Permission.objects.get(codename="change_chatclient"))
    assert listed(ann, "waiting") == [str(case.pk)]


def test_a_private_or_erased_chat_is_not_shown(shop, ann):
    for case in (left_case(shop, shared=False), left_case(shop, revoked=True)):
        assert ann.get(f"{case.pk}/").status_code == 404
    assert listed(ann, "waiting") == []


def test_strangers_and_forged_requests_are_refused(shop, ann):
    case = left_case(shop)
    assert Client().get(CASES).json()["code"] == "logged_out"
    assert "/admin/login/" in Client().get("/admin/inbox/").url
    strict = Client(enforce_csrf_checks=True)
    strict.force_login(ann.user)
    take = f"{CASES}{case.pk}/actions/", {"id": "1", "act": "take"}, "application/json"
    assert strict.post(*take).status_code == 403
    token = strict.get(CASES).json()["csrf"]
    assert strict.post(*take, headers={"X-CSRFToken": token}).status_code == 200


def test_bad_input_is_named(shop, ann):
    case = left_case(shop)
    assert "$.view" in ann.get(view="all").json()["message"]
    assert "$.start" in ann.get(f"{case.pk}/", start=10**30).json()["message"]
    assert "$.note" in ann.write(case, "Hi", note=None).json()["message"]
    assert ann.write(case, " ").json()["code"] == "empty"
    assert ann.write(case, "Hi", files=["x"]).json()["code"] == "file_gone"


def test_the_longest_wait_comes_first(shop, ann):
    now = timezone.now()
    cases = [left_case(shop, waiting_since=now - timedelta(minutes=m)) for m in (5, 9, 1)]
    assert listed(ann, "waiting") == [str(cases[at].pk) for at in (1, 0, 2)]
    ann.write(cases[1], "Hello")
    ann.act(cases[2], "take")
    assert listed(ann, "mine") == [str(cases[at].pk) for at in (2, 1)]
    answer = ann.get(limit=1, view="human").json()
    assert (answer["counts"], answer["more"]) == ({"waiting": 1, "mine": 2, "human": 2}, True)
    assert {owed["id"] for owed in answer["owed"]} == {str(cases[0].pk), str(cases[2].pk)}


def test_only_its_holder_passes_or_closes_a_chat(shop, ann):
    case, bob = left_case(shop), agent("Bob", shop)
    ann.act(case, "take")
    for act in ("take", "close", "release", "pass"):
        assert bob.act(case, act, to=str(bob.user.pk)).json()["message"] == "Ann has this chat."
    for _ in range(2):
        assert ann.act(case, "pass", id="once", to=str(bob.user.pk)).status_code == 200
    assert [owed["mine"] for owed in bob.get().json()["owed"]] == [True]
    assert ann.act(case, "take", force=True).status_code == 200
    assert Case.objects.get().agent_name == "Ann"


def test_a_live_chat_has_no_bot_to_go_back_to():
    client = ChatClient.objects.create(name="Live", gateway=Gateway.without_bot())
    assert agent("Ann", client).act(left_case(client), "release").json()["code"] == "unsupported"


def test_only_what_has_changed_is_sent_again(shop, ann):
    case = left_case(shop)
    for _ in range(2):
        ann.write(case, "First", id="a")
    first = ann.get(f"{case.pk}/").json()
    ann.write(case, "Second", note=True, id="b")
    later = ann.get(f"{case.pk}/", start=0, revision=first["case"]["revision"], note="b").json()
    [line] = later["lines"]
    assert (len(first["order"]), later["order"]) == (2, [*first["order"], line["id"]])
    assert (line["note"], later["names"]) == (True, {"b": line["message"]["id"]})


def test_a_file_that_could_hold_script_is_only_saved(shop, ann):
    case, upload = left_case(shop), SimpleUploadedFile("a.svg", b"<svg><script/></svg>")
    file = ann.browser.post(f"{CASES}{case.pk}/files/", {"file": upload}).json()["id"]
    headers = ann.get(f"{case.pk}/files/{file}/").headers
    assert headers["Content-Type"] == "application/octet-stream"
    assert headers["Content-Disposition"] == 'attachment; filename="a.svg"'
    assert "no-store" in headers["Cache-Control"]


def test_an_empty_queue_says_why():
    ann = agent("Ann")

    def why(view="waiting"):
        return ann.get(view=view).json()["whyEmpty"]

    assert "no clients yet" in why()
    client = new_client()
    assert "not an agent" in why()
    client.agents.add(ann.user)
    assert "handoff is off" in why()
    assert "private" in why("bot")
    ChatClient.objects.update(allow_handoff=True)
    assert why() == "Nobody is waiting."


@pytest.mark.parametrize("view", ["waiting", "mine", "human", "bot", "closed"])
def test_each_list_is_read_by_its_status(shop, ann, view):
    assert connection.vendor == "sqlite"
    assert "chatweb_case_status" in queue.listed(view, ann.user, [shop.pk])[:50].explain()


@pytest.mark.parametrize(
    ("username", "first_name", "name"),
    [
        ("a@example.com", "Ann", "Ann"),
        ("a@example.com", "", "Support"),
        ("+4712345678", "a@example.com", "Support"),
        ("ann", "", "ann"),
    ],
)
def test_visitors_never_see_an_address_as_a_name(username, first_name, name):
    assert agents.as_agent(User(username=username, first_name=first_name)).name == name


def test_the_group_survives_the_owners_edits(ann):
    group = Group.objects.get()
    group.permissions.remove(Permission.objects.get(codename="delete_savedreply"))
    for name in (agents.GROUP, "Helpers"):
        Group.objects.update(name=name)
        agents.offer_group("default")
        assert Group.objects.get().permissions.count() == 4


def test_agents_manage_the_saved_replies_of_their_own_clients(shop, ann):
    other = new_client()
    common = SavedReply.objects.create(short="hi", text="Common words")
    foreign = SavedReply.objects.create(short="no", text="Foreign words", client=other)
    page = ann.browser.get(REPLIES).text
    assert "Common words" in page
    assert "Foreign words" not in page
    for client in ("", other.pk, shop.pk, shop.pk):
        ann.browser.post(f"{REPLIES}add/", {"short": "hi", "text": "Own", "client": client})
    for reply in (common, foreign):
        form = {"short": "x", "text": "Changed", "client": shop.pk}
        ann.browser.post(f"{REPLIES}{reply.pk}/change/", form)
        ann.browser.post(f"{REPLIES}{reply.pk}/delete/", {"post": "yes"})
        bulk = {"action": "delete_selected", "_selected_action": [reply.pk], "post": "yes"}
        ann.browser.post(REPLIES, bulk)
    texts = set(SavedReply.objects.values_list("text", "client"))
    assert texts == {("Common words", None), ("Foreign words", other.pk), ("Own", shop.pk)}
    aids = ann.get(f"{left_case(shop).pk}/aids/").json()
    assert aids["replies"] == [{"short": "hi", "text": "Own"}]
