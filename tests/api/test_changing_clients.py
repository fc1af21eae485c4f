import asyncio

import pytest
from django.db.models.signals import pre_save

from chatweb.api import clients
from chatweb.clients.models import ChatClient

from .test_open_indexer import LIMITS, LOOK

OURS = {
    "history": "none",
    "allowAnonymous": True,
    "retentionDays": 30,
    "handoff.enabled": True,
    "handoff.waitSeconds": 60,
    "handoff.alertAddresses": ["desk@example.com"],
    "handoff.officeHours": ["Mon-Fri 9:00-17:00"],
    "handoff.timeZone": "Europe/Oslo",
    "clientParameters.form": {"fields": [{"name": "name", "label": "Name"}]},
    "clientParameters.theme": "dark",
    "clientParameters.strings": {"send": "Go"},
    "clientParameters.imageHosts": ["img.example"],
    "clientParameters.allowThinking": True,
    "clientParameters.allowResearch": True,
    "clientParameters.allowConversations": True,
    "clientParameters.allowFeedback": True,
    "clientParameters.allowPageContext": True,
    "clientParameters.allowVoice": True,
    "clientParameters.teasers": [{"text": "Need a size?", "pages": "/shoes/*", "delay": 3}],
    "limitingParameters.messagesPerHourPerAddress": 7,
    "limitingParameters.messagesPerDay": 70,
}
SCRIPTED = {"customScripts": "go()", "customStyles": "p{}", "logoImageUrl": "https://a.example/l"}
THEIRS = {
    **{f"clientParameters.{k}": v for k, v in (LOOK | SCRIPTED | {"debug": True}).items()},
    **{f"limitingParameters.{k}": v for k, v in LIMITS.items()},
}


def nested(flat):
    body = {}
    for path, value in flat.items():
        group, _, name = path.rpartition(".")
        (body.setdefault(group, {}) if group else body)[name] = value
    return body


def flattened(view):
    apart = {"name", "aiGateway", "fallbackGatewayId", *clients.GROUPS}
    flat = {name: view[name] for name in view.keys() - apart}
    return flat | {f"{group}.{k}": v for group in clients.GROUPS for k, v in view[group].items()}


@pytest.fixture
def defaults(api, chat):
    return flattened(api("GET", f"web-chat-client/{chat}")["data"])


@pytest.fixture
def change(api, chat, gateway, defaults):
    """Changes a client that has no field at its default, and gives its fields."""

    def call(method, body):
        needed = {"name": "n", "aiGatewayId": gateway} if method == "PUT" else {}
        api(method, f"web-chat-client/{chat}", needed | body)
        return flattened(api("GET", f"web-chat-client/{chat}")["data"])

    full = call("PATCH", nested(OURS | THEIRS))
    assert full == OURS | THEIRS
    assert [name for name in full if full[name] == defaults[name]] == []
    return call


@pytest.mark.parametrize("groups", [{}, *(dict.fromkeys(clients.GROUPS, v) for v in ({}, None))])
def test_a_put_in_open_indexers_shape_resets_only_their_fields(change, defaults, groups):
    assert change("PUT", groups) == defaults | OURS


@pytest.mark.parametrize("name", OURS | THEIRS)
def test_null_resets_one_field(change, defaults, name):
    expected = OURS | THEIRS | {name: defaults[name]}
    assert change("PATCH", nested({name: None})) == expected
    assert change("PATCH", nested(OURS | THEIRS)) == OURS | THEIRS
    assert change("PUT", nested(THEIRS | {name: None})) == expected


def test_a_patch_keeps_what_it_does_not_name_and_resets_a_null_group(change, defaults):
    assert change("PATCH", {"name": "New", "aiGateway": None}) == OURS | THEIRS
    assert ChatClient.objects.get().name == "New"
    limits = {name: value for name, value in defaults.items() if name.startswith("limiting")}
    assert change("PATCH", {"limitingParameters": None}) == OURS | THEIRS | limits


@pytest.mark.parametrize(
    ("path", "value", "rest"),
    [
        ("name", None, ""),
        ("aiGatewayId", None, ""),
        ("history", "forever", ""),
        ("clientParameters", [], ""),
        ("clientParameters.suggestionButtons", [{"label": "x"}], ".0.prompt"),
    ],
)
def test_a_bad_patch_is_named(api, chat, path, value, rest):
    answer = api("PATCH", f"web-chat-client/{chat}", nested({path: value}), 400)
    assert list(answer["details"]) == [path + rest]


@pytest.mark.parametrize("method", ["PUT", "PATCH"])
def test_the_loaded_client_is_saved_and_review_keeps_its_start(change, method):
    change("PATCH", {"history": "review"})
    since, saved = ChatClient.objects.get().review_since, []

    def hear(instance, **_):
        saved.append((instance._state.adding, instance.review_since))

    pre_save.connect(hear, ChatClient)
    change(method, {})
    pre_save.disconnect(hear, ChatClient)
    assert since
    assert saved == [(False, since)]


async def test_concurrent_patches_lose_nothing(stack, model):
    route = f"web-chat-client/{await stack[0].client('openai', model.gateway_parameters())}"
    await stack[1].api("GET", route)
    await asyncio.gather(
        *(
            stack[number % 2].api("PATCH", route, nested({name: value}))
            for number, (name, value) in enumerate((OURS | THEIRS).items())
        )
    )
    assert flattened(await stack[0].api("GET", route)) == OURS | THEIRS


@pytest.mark.parametrize(
    ("teasers", "cause"),
    [
        ([{"text": "Hi", "pages": "/a pricing"}], "pricing"),
        ([{"text": "Hi", "pages": "/a, /b"}], "only spaces"),
        ([{"text": "Hi", "delay": 3601}], "3600"),
        ([{"pages": "/a"}], "text"),
        ([{"text": "Hi"}] * 21, "20"),
    ],
)
def test_a_bad_teaser_is_refused_with_its_cause(api, chat, teasers, cause):
    body = {"clientParameters": {"teasers": teasers}}
    assert cause in str(api("PATCH", f"web-chat-client/{chat}", body, status=400))


def test_a_fallback_outlasts_a_put_and_is_reset_by_null(api, chat, gateway):
    route, body = f"web-chat-client/{chat}", {"name": "Second", "vendor": "rasa"}
    body["parameters"] = {"baseAddress": "http://127.0.0.1:9"}
    second = api("POST", "ai-gateways", body)["data"]["aiGatewayId"]
    api("PATCH", route, {"fallbackGatewayId": second})
    api("PUT", route, {"name": "n", "aiGatewayId": gateway})
    assert api("GET", route)["data"]["fallbackGatewayId"] == second
    api("PATCH", route, {"fallbackGatewayId": None})
    assert api("GET", route)["data"]["fallbackGatewayId"] is None
