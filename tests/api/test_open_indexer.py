"""The requests of Open Indexer's API, shape for shape."""

import base64
import re
import uuid
from datetime import timedelta

import pytest
from django.utils import timezone

from chatweb.clients.models import ApiKey, ChatClient, Gateway, Session

LIMITS = {"messagesPerHour": 20, "userInputMaxTokens": 800, "maxMessages": 120}
LOOK = {
    "languageCode": "pt-BR",
    "customScripts": None,
    "customStyles": None,
    "primaryColor": "#2a7f62",
    "pageTitle": "Fern",
    "helloLabel": "Welcome",
    "helloSubLabel": "Ask about plants",
    "textAreaPlaceholder": "Your question",
    "logoImageUrl": None,
    "debug": False,
    "inputModes": ["Image", "Document"],
    "allowedFrameOrigins": ["https://shop.example"],
    "suggestionButtons": [{"label": "Ferns", "prompt": "Tell me about ferns"}],
}


def test_create_list_view_and_replace(api, gateway):
    body = {
        "name": "Garden help",
        "aiGatewayId": gateway,
        "clientParameters": LOOK,
        "limitingParameters": LIMITS,
    }
    created = api("POST", "web-chat-client/", body)
    pk = str(uuid.UUID(created["data"]["id"]))
    assert created == {"message": None, "data": {"id": pk}}
    assert api("GET", "web-chat-client") == {
        "message": None,
        "data": [{"id": pk, "name": "Garden help"}],
    }

    view = api("GET", f"web-chat-client/{pk}/")["data"]
    assert view["aiGateway"] == {"id": gateway, "name": "garden-gw", "knowledgeCollection": None}
    assert LOOK.items() <= view["clientParameters"].items()
    assert LIMITS.items() <= view["limitingParameters"].items()
    assert (view["allowAnonymous"], view["history"], "id" in view) == (False, "private", False)

    updated = api("PUT", f"web-chat-client/{pk}", view)
    assert updated == {"message": "Web client updated successfully.", "data": None}
    assert api("GET", f"web-chat-client/{pk}")["data"] == view

    sparse = {
        "name": "New",
        "aiGatewayId": gateway,
        "clientParameters": {"debug": None, "x": 1},
        "limitingParameters": None,
    }
    api("PUT", f"web-chat-client/{pk}", sparse)
    view = api("GET", f"web-chat-client/{pk}")["data"]
    assert (
        view["clientParameters"]["suggestionButtons"],
        view["clientParameters"]["languageCode"],
    ) == ([], None)
    assert set(view["limitingParameters"].values()) == {None}


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"name": ""}, "name"),
        ({"name": "a\0"}, "name"),
        ({"aiGatewayId": str(uuid.uuid4())}, "aiGatewayId"),
        ({"clientParameters": []}, "clientParameters"),
        ({"limitingParameters": {"maxMessages": 0}}, "limitingParameters.maxMessages"),
        ({"limitingParameters": {"maxMessages": 10**30}}, "limitingParameters.maxMessages"),
        *(
            ({"clientParameters": {name: value}}, f"clientParameters.{name}{rest}")
            for name, value, rest in [
                ("primaryColor", "red;}", ""),
                ("languageCode", "tlh", ""),
                ("logoImageUrl", "javascript:alert(1)", ""),
                ("inputModes", ["Video"], ".0"),
                ("allowedFrameOrigins", ["https://a.example/path"], ""),
                ("allowedFrameOrigins", ["https://a.example;script-src"], ""),
                ("suggestionButtons", [{"label": "x"}], ".0.prompt"),
                ("strings", {"nope": "x"}, ""),
            ]
        ),
    ],
)
def test_a_bad_field_is_named(api, gateway, change, field):
    answer = api("POST", "web-chat-client/", {"name": "n", "aiGatewayId": gateway} | change, 400)
    assert list(answer["details"]) == [field]
    assert not ChatClient.objects.exists()


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b'{"a": 1 // note\n}', 400),
        (b"[]", 400),
        (b"\xff\xfe\xfd", 400),
        (b"[" * 99_999, 400),
        (b" " * 3_000_000, 413),
    ],
    ids=["comment", "array", "bytes", "deep", "large"],
)
def test_a_bad_body(api, body, status):
    assert "body" in api("POST", "web-chat-client/", body, status)["error"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_as_windows_saves_it(api, chat, encoding):
    body = '{"tag": "Åse"}'.encode(encoding)
    api(
        "POST",
        f"web-chat-client/{chat}/sessions",
        body,
        content_type="application/x-www-form-urlencoded",
    )
    assert Session.objects.get().tag == "Åse"


def test_authentication(api, key):
    basic = base64.b64encode(f"anyone:{key}".encode()).decode()
    for header in (key, f"bearer {key}", f"Basic {basic}"):
        api("GET", "web-chat-client/", headers={"Authorization": header})
    api("GET", f"web-chat-client/?api-key={key}", headers={})
    for header in ("", "Bearer", "Bearer oky_wrong", "Basic ÿ"):
        api("GET", "web-chat-client/", status=401, headers={"Authorization": header})
    assert key not in str(ApiKey.objects.values().get())


def test_unknown_ids_routes_and_methods(api):
    for path in (
        f"web-chat-client/{uuid.uuid4()}",
        "web-chat-client/nope",
        "ai-gateways/nope",
        "nope",
    ):
        api("GET", path, status=404)
    api("DELETE", "web-chat-client/", status=405)


def test_sessions(api, chat):
    route = f"web-chat-client/{chat}/sessions"
    first = api("POST", route, {"extraContext": "One", "expires": 7200, "tag": "u1"})["data"]
    assert re.fullmatch("wky_[a-z0-9]{55}", first["accessKey"])
    assert first == {
        "sessionId": str(Session.objects.get().pk),
        "accessKey": first["accessKey"],
        "talkUrl": f"http://testserver/www/web-chat-clients/{first['accessKey']}",
    }
    assert api("POST", route, {"tag": "u1", "expires": 600})["data"] == first
    session = Session.objects.get()
    assert session.visitor.extra_context == "One"
    assert session.expires_at > timezone.now() + timedelta(seconds=7100)
    api("POST", route, {"userTag": "u1", "extraContext": "Two", "expires": 2_592_000})
    session = Session.objects.get()
    assert session.visitor.extra_context == "Two"
    assert session.expires_at > timezone.now() + timedelta(days=29)

    Session.objects.update(expires_at=timezone.now())
    assert api("POST", route, {"tag": "u1"})["data"]["accessKey"] != first["accessKey"]
    assert api("POST", route)["data"] != api("POST", route)["data"]
    for expires in (599, 2_592_001, "soon"):
        assert "expires" in api("POST", route, {"expires": expires}, 400)["details"]


def test_listing_viewing_and_revoking_sessions(api, chat, client):
    route = f"web-chat-client/{chat}/sessions"
    old, new = (api("POST", route, {"tag": tag})["data"] for tag in ("old", "new"))
    assert [s["tag"] for s in api("GET", route)["data"]] == ["new", "old"]
    [found] = api("GET", f"{route}?tag=old")["data"]
    assert (
        api("GET", f"{route}/{old['sessionId']}")["data"]
        == found
        == api("GET", f"{route}?offset=1")["data"][0]
    )
    api("DELETE", f"{route}/{old['sessionId']}")
    assert client.get(new["talkUrl"]).status_code == 200
    gone = client.get(old["talkUrl"], headers={"Accept-Language": "de"})
    assert (gone.status_code, b'lang="de"' in gone.content) == (404, True)
    api("DELETE", f"web-chat-client/{chat}")
    assert not Session.objects.exists()


def test_gateways(api, gateway, chat):
    route = f"ai-gateways/{gateway}"
    change = {
        "parameters": {
            "temperature": 0.5,
            "flags": "0",
            "tools": [],
            "knowledgeCollectionId": None,
            "queryStrategy": "Plain",
        }
    }
    assert api("PATCH", route, change) == {"message": "Gateway edited.", "data": None}
    assert api("GET", route)["data"] == {
        "name": "garden-gw",
        "vendor": "openai",
        "parameters": {
            "baseAddress": "http://127.0.0.1:9/v1",
            "modelName": "m",
            "temperature": 0.5,
            "flags": "0",
            "queryStrategy": "Plain",
        },
    }
    stored = Gateway.objects.get()
    assert stored.secrets == {"apiKey": "sk-very-secret"}
    assert "sk-very-secret" not in str(Gateway.objects.values().get())
    assert api("DELETE", route) == {"message": "AI gateway deleted.", "data": None}
    assert not ChatClient.objects.exists()


@pytest.mark.parametrize(
    ("parameters", "field"),
    [
        ({"modelName": None}, "modelName"),
        ({"baseAddress": "@integrated"}, "baseAddress"),
        ({"baseAddress": "file:///etc/passwd"}, "baseAddress"),
        ({"baseAddress": "http://127.0.0.1:10/v1"}, "apiKey"),
        ({"apiKey": "two\nlines"}, "apiKey"),
        ({"temperature": 3}, "temperature"),
        ({"userPromptTemplate": "no place"}, "userPromptTemplate"),
        ({"knowledgeCollectionId": "nope"}, "knowledgeCollectionId"),
    ],
)
def test_a_bad_gateway_parameter_is_named(api, gateway, parameters, field):
    answer = api("PATCH", f"ai-gateways/{gateway}", {"parameters": parameters}, 400)
    assert list(answer["details"]) == [f"parameters.{field}"]


def test_secrets_do_not_follow_a_change_of_vendor(api, gateway):
    body = {"vendor": "plugix", "parameters": {"baseAddress": "http://127.0.0.1:9"}}
    assert "parameters.apiKey" in api("PATCH", f"ai-gateways/{gateway}", body, 400)["details"]


def test_a_collection_in_use_shows_in_the_view_and_cannot_be_deleted(api, gateway, chat):
    collection = api("POST", "collections", {"name": "Plants"})["data"]["id"]
    api("PATCH", f"ai-gateways/{gateway}", {"parameters": {"knowledgeCollectionId": collection}})
    view = api("GET", f"web-chat-client/{chat}")["data"]
    assert view["aiGateway"]["knowledgeCollection"] == {"id": collection, "name": "Plants"}
    assert "garden-gw" in api("DELETE", f"collections/{collection}", status=409)["error"]
