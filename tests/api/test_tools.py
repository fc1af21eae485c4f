import uuid

import pytest

from chatweb.clients.models import ApiKey, Gateway
from chatweb.knowledge.models import Collection
from chatweb.vendors import registry
from tests.support.rows import NOWHERE

ADDRESS = "http://127.0.0.1:9/bot"
HEADERS = {"Authorization": "Bearer very-secret"}
ORDER = {"name": "find_order", "callbackUrl": ADDRESS, "headers": HEADERS}
SHOP = {"name": "Shop", "url": ADDRESS, "headers": HEADERS, "trusted": ["a"]}
SEARCH = "aivax://query-collection?collection-id="


@pytest.fixture
def created(api):
    parameters = NOWHERE | {"protocolFunctions": [ORDER], "mcpSources": [SHOP]}
    return api("POST", "ai-gateways", {"name": "Bot", "parameters": parameters})["data"]


@pytest.fixture
def change(api, created):
    path = f"ai-gateways/{created['aiGatewayId']}"
    return lambda status=200, **parameters: api("PATCH", path, {"parameters": parameters}, status)


def sealed_headers():
    return Gateway.objects.get().secrets.get("toolSecrets", {}).get("headers", {})


def test_the_view_has_no_secret_and_can_be_sent_back(api, created):
    path, before = f"ai-gateways/{created['aiGatewayId']}", Gateway.objects.get()
    view = api("GET", path)["data"]
    hidden = {"headers": {"Authorization": "[secret]"}}
    lists = {"protocolFunctions": [ORDER | hidden], "mcpSources": [SHOP | hidden]}
    assert view["parameters"] == before.parameters == NOWHERE | lists
    assert api("PATCH", path, view)["data"] is None
    assert Gateway.objects.get().fingerprint == before.fingerprint
    view["parameters"]["mcpSources"][0]["trusted"] = []
    api("PATCH", path, view)
    assert list(sealed_headers().values()) == [HEADERS, HEADERS]


@pytest.mark.parametrize("headers", [{"headers": {"Authorization": "[secret]"}}, {}])
def test_headers_do_not_follow_a_changed_address(change, headers):
    moved = {"name": "find_order", "callbackUrl": f"{ADDRESS}2"}
    assert "enter its headers again" in change(400, protocolFunctions=[moved | headers])["error"]
    change(protocolFunctions=[moved | headers | {"callbackUrl": ADDRESS, "confirm": True}])
    assert sealed_headers()["protocolFunctions find_order"] == HEADERS
    copy = moved | {"name": "other", "headers": {"Authorization": "[secret]"}}
    assert "Enter the value" in change(400, protocolFunctions=[copy])["error"]
    change(protocolFunctions=[moved | {"headers": {}}], toolSecrets={"headers": {"x": {"a": "b"}}})
    assert list(sealed_headers()) == ["mcpSources Shop"]


def test_tools_stay_when_the_new_vendor_takes_them(created, monkeypatch):
    monkeypatch.setitem(registry.adapters(), "twin", registry.adapters()["openai"])
    gateway = Gateway.objects.get()
    before = gateway.parameters, gateway.secrets
    gateway.configure("twin", NOWHERE)
    assert (gateway.parameters, gateway.secrets) == before
    gateway.configure("staff", {})
    assert (gateway.parameters, gateway.secrets) == ({}, {})


def test_the_signing_secret_is_given_once(api, created, change):
    assert created["signingSecret"] == Gateway.objects.get().signing_secret != ""
    new = api("POST", f"ai-gateways/{created['aiGatewayId']}/signing-secret")["data"]
    assert new["signingSecret"] == Gateway.objects.get().signing_secret != created["signingSecret"]
    assert change(signingSecret="whsec_" + "A" * 32)["data"] is None
    assert "previous" not in Gateway.objects.get().secrets["toolSecrets"]
    assert change(signingSecret=None)["data"] == {
        "signingSecret": Gateway.objects.get().signing_secret
    }
    assert len(sealed_headers()) == 2


def test_after_a_lost_key_headers_are_entered_again_one_by_one(created, change, settings):
    settings.SECRET_KEY = "another-key-" * 5
    assert change(mcpSources=[SHOP])["data"]["signingSecret"] != created["signingSecret"]
    assert sealed_headers() == {"mcpSources Shop": HEADERS}


@pytest.mark.parametrize(
    ("setting", "value", "problem"),
    [
        ("protocolFunctions", ORDER, "Expected a list"),
        ("protocolFunctions", [1], "Number 1: Expected an object"),
        (
            "protocolFunctions",
            [{"name": "abc"}],
            "“abc”: Object missing required field callbackUrl",
        ),
        ("protocolFunctions", [ORDER | {"confirm": "yes"}], "Expected bool, got str at confirm"),
        ("protocolFunctions", [ORDER | {"confrim": True}], "unknown field confrim"),
        ("protocolFunctions", [ORDER | {"name": "a b c"}], "A name has"),
        ("protocolFunctions", [ORDER | {"name": "ask_form"}], "built-in"),
        ("protocolFunctions", [ORDER, ORDER], "used twice"),
        ("protocolFunctions", [ORDER | {"callbackUrl": "shop"}], "full address"),
        ("protocolFunctions", [ORDER | {"callbackUrl": "aivax://other"}], "only built-in"),
        (
            "protocolFunctions",
            [ORDER | {"callbackUrl": SEARCH + str(uuid.UUID(int=1))}],
            "No collection",
        ),
        ("protocolFunctions", [ORDER | {"contentFormat": "id"}], "JSON Schema"),
        ("protocolFunctions", [ORDER | {"headers": {"A": "very-secret\n"}}], "line breaks"),
        ("protocolFunctions", [ORDER | {"headers": {"A: very-secret": ""}}], "no spaces or colons"),
        ("protocolFunctions", [ORDER | {"headers": {"Webhook-Id": "1"}}], "sets the header"),
        ("protocolFunctionSources", [{"url": ADDRESS}], "full address"),
        ("protocolFunctionSources", [ADDRESS, ADDRESS], "listed twice"),
        ("mcpSources", [SHOP, SHOP], "used twice"),
        ("mcpSources", [SHOP | {"trusted": "all"}], "at trusted"),
        ("tools", [{"function": {"name": "find_order"}}], "used twice"),
        ("tools", [{"type": "web_search"}], "only type"),
        (
            "tools",
            [{"name": "a", "parameters": {"properties": {"b": {"type": "text"}}}}],
            "properties.b.type",
        ),
        ("signingSecret", "short", "24 to 64 bytes"),
    ],
)
def test_a_bad_definition_is_named(change, setting, value, problem):
    before = Gateway.objects.get().fingerprint
    answer = change(400, **{setting: value})
    assert problem in answer["details"][f"parameters.{setting}"]
    assert ("very-secret" in str(answer), Gateway.objects.get().fingerprint) == (False, before)


def test_a_search_takes_the_knowledge_scope(change):
    search = {"name": "faq", "callbackUrl": SEARCH + str(Collection.objects.create(name="FAQ").pk)}
    ApiKey.objects.update(scopes=["manage"])
    assert "knowledge" in change(403, protocolFunctions=[search])["error"]
    ApiKey.objects.update(scopes=["manage", "knowledge"])
    change(protocolFunctions=[search])
    ApiKey.objects.update(scopes=["manage"])
    change(protocolFunctions=[search | {"confirm": True}])
