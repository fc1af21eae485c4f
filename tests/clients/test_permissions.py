"""Everything that chatweb adds to the admin, against the permissions that it takes."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile

from chatweb.clients.admin import gateway as gateway_admin
from chatweb.clients.admin import history, vendor_sessions
from chatweb.clients.admin.tools import trying
from chatweb.clients.models import ApiKey, ChatClient, Gateway, Session
from chatweb.conversations.models import Conversation
from chatweb.jobs.models import Job
from chatweb.knowledge import admin as knowledge_admin
from chatweb.knowledge.models import Collection, Document
from chatweb.webhooks import managing
from chatweb.webhooks.models import Delivery, Webhook
from tests.support.cases import left_case
from tests.support.rows import NOWHERE, say

from .test_admin import GATEWAY
from .test_tools_admin import function_form

pytestmark = pytest.mark.django_db


def url(item, page="change"):
    """A model's list or add page, or one of an object's pages."""
    base = f"/admin/{item._meta.app_label}/{item._meta.model_name}/"
    if isinstance(item, type):
        return base if page == "change" else f"{base}{page}/"
    return f"{base}{item.pk}/{page}/"


@pytest.fixture
def site(client, django_user_model, monkeypatch):
    calls = []
    for module in (gateway_admin, vendor_sessions):
        monkeypatch.setattr(module, "call_once", lambda *call: calls.append(call) or [])
    monkeypatch.setattr(trying, "call", lambda *call: calls.append(call))
    monkeypatch.setattr(knowledge_admin, "document_text", lambda file: file.read().decode())
    gateway = Gateway(name="Shop bot")
    gateway.configure("plugix", {"baseAddress": "http://127.0.0.1:9", "apiKey": "k"})
    gateway.save()
    gateway.failures.create(detail="The cause")
    chat = ChatClient.objects.create(name="Chat", gateway=gateway, history="review")
    session = Session.objects.open(chat, tag="customer-17")
    say(session, "Reviewed words")
    collection = Collection.objects.create(name="Payroll")
    webhook = Webhook()
    managing.create(webhook, {"url": "http://127.0.0.1:9", "events": []})
    user = django_user_model.objects.create_user("staff", is_staff=True)
    client.force_login(user)
    return SimpleNamespace(
        get=client.get,
        post=client.post,
        user=user,
        grant=lambda *names: user.user_permissions.set(
            Permission.objects.filter(codename__in=names)
        ),
        calls=calls,
        gateway=gateway,
        chat=chat,
        session=session,
        transcript=Conversation.objects.get(),
        collection=collection,
        document=collection.put("pay.md", text="Salary figures"),
        webhook=webhook,
        delivery=webhook.deliveries.create(event="old", status="failed", sealed_payload=b"x"),
        job=Job.objects.create(name="old", due_at=None),
    )


def shows(words, address):
    return lambda s: words in s.get(address(s)).text


def act(s, action, item, **form):
    return s.post(url(type(item)), {"action": action, "_selected_action": [item.pk], **form})


def upload(name, to=lambda s: url(s.collection)):
    def attempt(s):
        s.post(to(s), {"name": "Payroll", "uploads": [SimpleUploadedFile(name, b"New")]})
        return Document.objects.filter(name=name, text="New").exists()

    return attempt


def write_pair(to):
    def attempt(s):
        s.post(to(s), {"name": "FAQ", "question": "When?", "answer": "On Fridays."})
        return Document.objects.filter(text__contains="On Fridays.").exists()

    return attempt


def deletion(name, bulk=False):
    def attempt(s):
        item = getattr(s, name)
        if bulk:
            act(s, "delete_selected", item, post="yes")
        else:
            s.post(url(item, "delete"), {"post": "yes"})
        return not type(item).objects.filter(pk=item.pk).exists()

    return attempt


def connect(s):
    s.post(url(s.gateway), GATEWAY | {"openai-knowledgeCollectionId": s.collection.pk})
    return s.collection.gateways.exists()


def try_gateway(stored=False, collection=False):
    def attempt(s):
        form = GATEWAY | {"openai-knowledgeCollectionId": s.collection.pk if collection else ""}
        s.post(url(Gateway, "test") + f"?id={s.gateway.pk}" * stored, form)
        return bool(s.calls)

    return attempt


def with_tools(attempt):
    def on_a_model(s):
        search = f"aivax://query-collection?collection-id={s.collection.pk}"
        functions = [
            {"name": "find", "callbackUrl": "http://127.0.0.1:9"},
            {"name": "search", "callbackUrl": search},
        ]
        s.gateway.configure("openai", NOWHERE | {"protocolFunctions": functions})
        s.gateway.save()
        return attempt(s, url(s.gateway, "tools"))

    return on_a_model


def add_function(address):
    def attempt(s, tools):
        s.post(f"{tools}function/", function_form(name="added", callbackUrl=address()))
        return "added" in str(Gateway.objects.get().parameters)

    return with_tools(attempt)


def try_tool(name):
    def attempt(s, tools):
        s.post(f"{tools}function/try/?name={name}", {"argument-0": "salary"})
        return bool(s.calls)

    return with_tools(attempt)


def search_of_new_collection():
    return f"aivax://query-collection?collection-id={Collection.objects.create(name='New').pk}"


def in_inbox(attempt):
    def as_agent(s):
        s.chat.agents.add(s.user)
        return attempt(s, f"/admin/inbox/cases/{left_case(s.chat).pk}/").status_code == 200

    return as_agent


class Case(NamedTuple):
    needs: str
    attempt: Callable[[SimpleNamespace], object]
    # Another permission that would do.
    also: str = ""


READING = "view_collection view_document"
CASES = {
    "search": Case(
        READING, shows("Salary figures", lambda s: url(s.collection) + "?question=salary")
    ),
    "documents link": Case(READING, shows("Documents (1)", lambda s: url(s.collection))),
    "document": Case("view_document", shows("Salary figures", lambda s: url(s.document))),
    "pairs": Case("view_document", shows("Salary figures", lambda s: url(s.document, "pairs"))),
    "add a pair": Case("change_document", write_pair(lambda s: url(s.document, "pair"))),
    "first pair": Case(
        "add_document view_collection",
        write_pair(lambda s: url(Document, f"pairs/{s.collection.pk}")),
    ),
    "upload adds": Case("change_collection add_document", upload("new.md")),
    "upload replaces": Case("change_collection change_document", upload("pay.md")),
    "first upload": Case(
        "add_collection add_document", upload("pay.md", lambda s: url(Collection, "add"))
    ),
    "open chat": Case(
        "change_chatclient add_session",
        lambda s: s.post(url(s.chat, "open")) and Session.objects.count() == 2,
    ),
    "open chat button": Case(
        "change_chatclient add_session", shows("/open/", lambda s: url(s.chat))
    ),
    "open chat column": Case(
        "change_chatclient add_session", shows("Open chat", lambda s: url(ChatClient))
    ),
    "preview": Case(
        "change_chatclient",
        lambda s: s.post(url(ChatClient, "preview")).status_code == 200,
        "add_chatclient",
    ),
    "test chat": Case(
        "change_chatclient add_session",
        lambda s: s.post(f"/admin/chatweb/trial/{s.chat.pk}/").status_code == 200,
    ),
    "test new gateway": Case("add_gateway", try_gateway()),
    "test stored gateway": Case("change_gateway", try_gateway(stored=True)),
    "test with a collection": Case(f"add_gateway {READING}", try_gateway(collection=True)),
    "collection choices": Case(
        f"add_gateway {READING}", shows("Payroll", lambda s: url(Gateway, "add"))
    ),
    "connect a collection": Case(f"change_gateway {READING}", connect),
    "recent failures": Case(
        "view_gateway view_gatewayfailure", shows("The cause", lambda s: url(s.gateway))
    ),
    "last failure": Case(
        "view_gateway view_gatewayfailure", shows("The cause", lambda s: url(Gateway))
    ),
    "vendor sessions": Case(
        "view_gateway manage_vendor_sessions",
        lambda s: s.get(url(s.gateway, "vendor-sessions")) and s.calls,
    ),
    "vendor deletion": Case(
        "view_gateway manage_vendor_sessions",
        lambda s: s.post(url(s.gateway, "vendor-sessions"), {"delete": "s"}) and s.calls,
    ),
    "tools": Case("view_gateway", with_tools(lambda s, tools: "find" in s.get(tools).text)),
    "add a tool": Case("change_gateway", add_function(lambda: "http://127.0.0.1:9")),
    "add a search": Case(f"change_gateway {READING}", add_function(search_of_new_collection)),
    "tools' secret": Case(
        "change_gateway",
        with_tools(lambda s, tools: "Copy the secret" in s.post(tools, {"rotate": ""}).text),
    ),
    "try a tool": Case("change_gateway", try_tool("find")),
    "try with a tag": Case(
        "change_gateway add_session",
        with_tools(lambda s, tools: "id_tag" in s.get(f"{tools}function/try/?name=find").text),
    ),
    "try a search": Case(f"change_gateway {READING}", try_tool("search")),
    "inbox": Case("answer_case", shows("inbox.js", lambda s: "/admin/inbox/")),
    "inbox link": Case("answer_case", shows(">Inbox</a>", lambda s: "/admin/")),
    "read in the inbox": Case("answer_case", in_inbox(lambda s, case: s.get(case))),
    "take a chat": Case(
        "answer_case",
        in_inbox(
            lambda s, case: s.post(
                f"{case}actions/", {"id": "1", "act": "take"}, "application/json"
            )
        ),
    ),
    "set-up": Case(
        "add_gateway add_chatclient change_chatclient add_site view_site "
        "add_collection view_collection add_document view_document",
        lambda s: s.get("/admin/setup/").status_code == 302,
    ),
    "failing jobs": Case("view_job", shows("failing or stuck", lambda s: "/admin/")),
    "try a job": Case(
        "change_job",
        lambda s: act(s, "try_now", s.job) and Job.objects.filter(name="old").exclude(due_at=None),
    ),
    "new key": Case(
        "add_apikey", lambda s: "oky_" in s.post(url(ApiKey, "add"), {"name": "k"}).text
    ),
    "transcript": Case(
        "view_conversation", shows("Reviewed words", lambda s: url(s.transcript)), "answer_case"
    ),
    "export JSON": Case(
        "view_conversation",
        lambda s: "Reviewed" in act(s, "export_json", s.transcript).text,
        "answer_case",
    ),
    "export CSV": Case(
        "view_conversation",
        lambda s: "Reviewed" in act(s, "export_csv", s.transcript).text,
        "answer_case",
    ),
    "erase a visitor": Case(
        "view_conversation delete_session",
        lambda s: act(s, "erase_visitor", s.transcript, post="yes") and not Session.objects.all(),
        "answer_case",
    ),
    "revoke": Case(
        "view_session delete_session",
        lambda s: act(s, "revoke", s.session) and not Session.objects.active(),
    ),
    "new webhook": Case(
        "add_webhook view_conversation", shows("handoff.taken", lambda s: url(Webhook, "add"))
    ),
    "webhook secret": Case(
        "change_webhook view_conversation",
        lambda s: "whsec_" in s.post(url(s.webhook, "act"), {"rotate": ""}).text,
    ),
    "deliveries": Case("view_webhook", shows("127.0.0.1:9", lambda s: url(Delivery))),
    "resend": Case(
        "change_webhook", lambda s: act(s, "resend", s.delivery) and Delivery.objects.pending()
    ),
    "delete session": Case("delete_session", deletion("session")),
}
for name, needs in {
    "gateway": "delete_gateway delete_chatclient delete_session",
    "chat": "delete_chatclient delete_session",
    "collection": "delete_collection delete_document",
    "document": "delete_document",
    "job": "delete_job",
    "webhook": "delete_webhook",
}.items():
    view = needs.split()[0].replace("delete", "view")
    CASES[f"delete {name}"] = Case(needs, deletion(name))
    CASES[f"bulk delete {name}"] = Case(f"{view} {needs}", deletion(name, bulk=True))


@pytest.mark.parametrize("name", CASES)
def test_each_permission_is_needed_and_together_they_are_enough(site, name):
    needs, attempt, also = CASES[name]
    everything = set(Permission.objects.values_list("codename", flat=True))
    for missing in needs.split():
        site.grant(*everything - {missing, missing.replace("view_", "change_")} - {also})
        assert not attempt(site), missing
    site.grant(*needs.split())
    assert attempt(site)


def test_every_custom_route_and_action_is_in_the_table():
    ours = [a for m, a in admin.site._registry.items() if m._meta.app_label.startswith("chatweb")]
    routes = {
        r.name for a in ours for r in a.get_urls() if r.name and a.opts.app_label not in r.name
    }
    assert routes | {action for a in ours for action in a.actions} == {
        *(
            "chatweb_open_chat",
            "chatweb_preview",
            "chatweb_test_gateway",
            "chatweb_vendor_sessions",
        ),
        *("chatweb_tools", "chatweb_tool", "chatweb_try_tool"),
        *("chatweb_pairs", "chatweb_pair", "chatweb_pairs_begin"),
        *("chatweb_webhook_act", "resend"),
        *("revoke", "export_json", "export_csv", "erase_visitor", "try_now"),
    }


def test_a_gateway_keeps_its_collection_when_saved_by_staff_who_cannot_choose_one(site):
    site.grant("change_gateway", *READING.split())
    assert connect(site)
    site.grant("change_gateway")
    Gateway.objects.update(name="Before")
    assert "Payroll" in site.get(url(site.gateway)).text
    assert (connect(site), Gateway.objects.get().name) == (True, "gw")


def test_adding_leads_to_no_forbidden_page(site):
    site.grant("add_chatclient")
    form = {"name": "n", "gateway": site.gateway.pk, "history": "private", "theme": "auto"}
    form |= {"primary_color": "#000000", "_save": ""}
    assert site.post(url(ChatClient, "add"), form).url == "/admin/"


def test_exports_revocations_and_vendor_deletions_are_logged(site):
    site.grant(*Permission.objects.values_list("codename", flat=True))
    for action in ("export_json", "export_csv"):
        act(site, action, site.transcript)
    assert "Exported as CSV." in site.get(url(site.transcript, "history")).text
    act(site, "revoke", site.session)
    site.post(url(site.gateway, "vendor-sessions"), {"delete": "s1"})
    entries = LogEntry.objects.filter(user=site.user).order_by("pk")
    assert list(entries.values_list("object_repr", "change_message")) == [
        (str(site.transcript.pk), "Exported as JSON."),
        (str(site.transcript.pk), "Exported as CSV."),
        (str(site.session.pk), "Revoked."),
        ("Shop bot", "Deleted the vendor's session 's1'."),
    ]


def test_a_mass_revocation_is_one_entry(site, monkeypatch):
    monkeypatch.setattr(history, "MAX_ENTRIES", 1)
    Session.objects.open(site.chat)
    site.grant("view_session", "delete_session")
    act(site, "revoke", site.session, select_across=1)
    assert "2 sessions" in site.get("/admin/settings/").text
    assert LogEntry.objects.count() == 1
