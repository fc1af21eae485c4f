"""Keys that may do only some things, or only for some clients."""

import io
import re
import uuid

import pytest
from django.core.management import CommandError, call_command

from chatweb.api import urls
from chatweb.clients.models import ApiKey, Session
from chatweb.clients.models.api_key import SCOPES
from chatweb.conversations.models import Case
from chatweb.webhooks.models import Delivery
from tests.support.cases import new_case, new_client

pytestmark = pytest.mark.django_db

HOOK = {"url": "http://127.0.0.1:9/", "events": ["message.created"]}
# By the first match.
NEEDS = {
    "web-chat-client/<id>/sessions": {"sessions"},
    "web-chat-client|ai-gateways": {"manage"},
    "collections": {"knowledge"},
    "inbox|erase": {"inbox"},
    "webhooks": {"manage", "inbox"},
}


def operations():
    for route in urls.urlpatterns:
        view = getattr(route.callback, "cls", urls.Unknown)
        path = re.sub(r"\(\?P(<\w+>)[^)]*\)", r"\1", str(route.pattern))[len("^api/v1/") : -3]
        for method in ("get", "post", "put", "patch", "delete"):
            if hasattr(view, method):
                yield method.upper(), path


@pytest.fixture
def holder(api, settings):
    """Calls the API with a key made by the command."""
    del settings.CHATWEB_DATA_DIR  # or it would migrate

    def make(*scopes, clients=()):
        out = io.StringIO()
        flags = [f"--scope={scope}" for scope in scopes] + [f"--client={c.pk}" for c in clients]
        call_command("create_api_key", "some", *flags, stdout=out)
        headers = {"Authorization": out.getvalue().strip()}
        return lambda *call, **options: api(*call, headers=headers, **options)

    return make


@pytest.fixture
def ours():
    return new_case(new_client("Ours"))


@pytest.fixture
def theirs():
    return new_case(new_client("Theirs"))


@pytest.mark.parametrize(("method", "path"), list(operations()))
def test_each_route_needs_its_scopes_and_no_others(holder, client, method, path):
    needs = next(scopes for start, scopes in NEEDS.items() if re.match(start, path))
    path = re.sub(r"<\w+>", str(uuid.uuid4()), path) + "?tag=t"
    for missing in needs:
        assert (
            f"“{missing}”" in holder(*SCOPES.keys() - {missing})(method, path, status=403)["error"]
        )
    headers = {"Authorization": ApiKey(name="enough", scopes=list(needs)).issue()}
    assert client.generic(method, f"/api/v1/{path}", headers=headers).status_code in (200, 400, 404)


def test_only_routes_behind_a_key_are_added():
    assert [r.name for r in urls.urlpatterns if not hasattr(r.callback, "cls")] == [
        "schema",
        "docs",
    ]


@pytest.mark.parametrize(("method", "path"), [o for o in operations() if o[1].count("<id>")])
def test_a_limited_key_reaches_nothing_of_another_clients(api, holder, ours, theirs, method, path):
    both = [str(ours.client_id), str(theirs.client_id)]
    ids = {
        "web-chat-client": theirs.client_id,
        "inbox": theirs.pk,
        "webhooks": api("POST", "webhooks", HOOK | {"clientIds": both})["data"]["id"],
    }
    pk = ids.get(path.partition("/")[0])
    path = re.sub(r"<\w+>", str(theirs.session_id), path.replace("<id>", str(pk))) + "?tag=t"
    answer = holder(clients=[ours.client])(method, path, {}, status=404 if pk else 403)
    assert re.match("No (client|conversation|webhook) has|This API key is limited", answer["error"])


def test_a_limited_key_lists_and_erases_only_its_own(api, holder, ours, theirs):
    call = holder(clients=[ours.client])
    api("POST", "webhooks", HOOK)
    hook = call("POST", "webhooks", HOOK)["data"]["id"]
    for path, pk in {"web-chat-client": ours.client_id, "inbox": ours.pk, "webhooks": hook}.items():
        assert [row["id"] for row in call("GET", path)["data"]] == [str(pk)]
    assert call("GET", f"inbox?clientId={theirs.client_id}")["data"] == []
    for path in ("ai-gateways", "collections"):
        call("GET", path, status=403)
    call("POST", "erase", {"tag": theirs.tag, "clientId": str(theirs.client_id)}, status=404)
    assert call("POST", "erase", {"tag": theirs.tag})["data"] == {"sessions": 1, "conversations": 1}
    assert list(Case.objects.all()) == [theirs]


def test_a_limited_key_cannot_widen_a_webhook(api, holder, ours, theirs):
    call, own = holder(clients=[ours.client]), [str(ours.client_id)]
    pk = api("POST", "webhooks", HOOK)["data"]["id"]
    Delivery.objects.create(webhook_id=pk, client=theirs.client_id, sealed_payload=b"x")
    api("PATCH", f"webhooks/{pk}", {"clientIds": own})
    assert not Delivery.objects.exists()
    call("PATCH", f"webhooks/{pk}", {"clientIds": [str(theirs.client_id)]}, status=400)
    call("PATCH", f"webhooks/{pk}", {"clientIds": None})
    assert call("GET", f"webhooks/{pk}")["data"]["clientIds"] == own


def test_a_limited_key_cannot_lead_its_client_elsewhere(holder, ours, gateway):
    call, path = holder(clients=[ours.client]), f"web-chat-client/{ours.client_id}"
    call("PUT", path, call("GET", path)["data"] | {"name": "Renamed"})
    call("PATCH", path, {"aiGatewayId": gateway}, status=403)
    call("PUT", path, {"name": "n", "aiGateway": {"id": gateway}}, status=403)
    call("PATCH", path, {"clientParameters": {"customScripts": "1"}}, status=403)
    call("POST", "web-chat-client", {"name": "n", "aiGatewayId": gateway}, status=403)


def test_losing_its_last_client_leaves_a_key_none(holder, ours, theirs, admin_client):
    call = holder(clients=[ours.client])
    ours.client.delete()
    key = ApiKey.objects.get(name="some")
    page = admin_client.get(f"/admin/chatweb_clients/apikey/{key.pk}/change/")
    assert page.context["adminform"].form["limited"].value()
    assert call("GET", "web-chat-client")["data"] == call("GET", "inbox")["data"] == []
    call("POST", "webhooks", HOOK, status=400)
    call("POST", "erase", {"tag": theirs.tag})
    assert Session.objects.filter(pk=theirs.session_id).exists()


def test_a_shops_key_opens_sessions_and_learns_no_tags(holder, ours):
    call, path = (
        holder("sessions", clients=[ours.client]),
        f"web-chat-client/{ours.client_id}/sessions",
    )
    opened = call("POST", path, {"tag": "buyer"})["data"]["sessionId"]
    assert [row["sessionId"] for row in call("GET", f"{path}?tag=buyer")["data"]] == [opened]
    for query in ("", "?tag="):
        call("GET", path + query, status=400 if query else 403)
    call("DELETE", f"{path}/{opened}")


def test_alerts_are_not_a_way_round_the_inbox_scope(holder, ours):
    path, body = (
        f"web-chat-client/{ours.client_id}",
        {"handoff": {"alertAddresses": ["a@example.com"]}},
    )
    assert "“inbox”" in holder("manage")("PATCH", path, body, status=403)["error"]
    holder("manage", "inbox")("PATCH", path, body)
    holder("manage")("PATCH", path, body)


def test_the_command_refuses_what_cannot_work(holder, ours):
    with pytest.raises(CommandError, match="invalid choice"):
        holder("everything")
    with pytest.raises(CommandError, match="share collections"):
        holder("knowledge", clients=[ours.client])
    with pytest.raises(CommandError, match="No client has"):
        holder(clients=[ours])
    assert not ApiKey.objects.filter(name="some").exists()


def test_the_admin_makes_limited_keys_and_never_widens_one_by_accident(admin_client, ours):
    form = {"name": "shop", "scopes": ["sessions"], "clients": [ours.client_id]}
    admin_client.post("/admin/chatweb_clients/apikey/add/", form)
    key = ApiKey.objects.get()
    page = admin_client.post(
        f"/admin/chatweb_clients/apikey/{key.pk}/change/", form | {"scopes": []}
    )
    assert page.context["adminform"].form.errors.keys() == {"scopes", "clients"}
    key.refresh_from_db()
    assert (key.scopes, key.client_ids()) == (["sessions"], [ours.client_id])
