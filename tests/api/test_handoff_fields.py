"""A client's handoff and retention, and awkward input to the inbox."""

import uuid

import pytest

from tests.support.cases import new_case, new_client

HANDOFF = {
    "enabled": True,
    "waitSeconds": 60,
    "alertAddresses": ["desk@example.com"],
    "officeHours": ["Mon-Fri 9:00-17:00"],
    "timeZone": "Europe/Oslo",
}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("enabled", "perhaps"),
        *(("waitSeconds", value) for value in (0, 86_401, "soon")),
        *(
            ("alertAddresses", value)
            for value in ("a@example.com", ["nobody"], ["a@example.com\nBcc: b"])
        ),
        *(
            ("officeHours", value)
            for value in ("Mon 9-5", ["Someday 9-5"], ["Mon 25-26"], ["\0"], [None])
        ),
        *(("timeZone", value) for value in ("Mars/Base", "Europe", "../UTC", "", "a\0")),
    ],
)
def test_a_bad_handoff_field_is_named(api, chat, field, value):
    answer = api("PATCH", f"web-chat-client/{chat}", {"handoff": {field: value}}, status=400)
    [named] = answer["details"]
    assert named.startswith(f"handoff.{field}")


@pytest.mark.parametrize("body", [{"retentionDays": 0}, {"retentionDays": 3651}, {"handoff": []}])
def test_a_bad_retention_or_group_is_named(api, chat, body):
    assert (
        api("PATCH", f"web-chat-client/{chat}", body, status=400)["details"].keys() == body.keys()
    )


def test_put_and_patch_keep_what_they_do_not_name(api, chat, gateway):
    path = f"web-chat-client/{chat}"
    api("PATCH", path, {"handoff": HANDOFF, "retentionDays": 30})
    api("PUT", path, {"name": "Renamed", "aiGatewayId": gateway})
    api("PATCH", path, {"handoff": {"waitSeconds": 90}})
    view = api("GET", path)["data"]
    assert (view["handoff"], view["retentionDays"]) == (HANDOFF | {"waitSeconds": 90}, 30)
    api("PATCH", path, {"handoff": None, "retentionDays": None})
    view = api("GET", path)["data"]
    assert (view["handoff"]["enabled"], view["handoff"]["timeZone"], view["retentionDays"]) == (
        False,
        "UTC",
        None,
    )


def test_a_client_without_a_gateway_is_live_chat(api):
    api("POST", "web-chat-client", {"name": "Desk"}, status=400)
    made = api("POST", "web-chat-client", {"name": "Desk", "handoff": {"enabled": True}})["data"]
    gateway = api("GET", f"web-chat-client/{made['id']}")["data"]["aiGateway"]["id"]
    assert api("GET", f"ai-gateways/{gateway}")["data"]["vendor"] == "staff"


def test_a_put_that_forgets_the_gateway_does_not_remove_the_bot(api, chat):
    body = {"name": "Help", "handoff": {"enabled": True}}
    assert "aiGatewayId" in api("PUT", f"web-chat-client/{chat}", body, status=400)["details"]


REPLY = {"id": "1", "author": "Ann", "text": "Hello"}


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        *(
            ("GET", f"inbox?{query}", None, 400)
            for query in ("tag=%00", "status=x", "clientId=1x", "limit=0")
        ),
        *(("GET", f"inbox/{pk}", None, 404) for pk in ("x", "%00", uuid.UUID(int=0))),
        *(("GET", f"inbox/CASE/files/{pk}", None, 404) for pk in ("x", "%00", uuid.UUID(int=0))),
        *(("POST", "inbox/CASE/messages", REPLY | {name: "a\0"}, 400) for name in REPLY),
        *(("POST", "inbox/CASE/messages", REPLY | {name: " "}, 400) for name in REPLY),
        *(("POST", "inbox/CASE/messages", REPLY | {"files": [pk]}, 400) for pk in ("x", "\0", {})),
        ("POST", "inbox/CASE/take", {}, 400),
        ("POST", "inbox/CASE/files", {}, 400),
        *(
            ("POST", "erase", body, 400)
            for body in ({}, {"tag": ""}, {"tag": "\0"}, {"tag": "t", "clientId": "x"})
        ),
    ],
)
def test_awkward_input_to_the_inbox_is_refused(api, method, path, body, status):
    api(method, path.replace("CASE", str(new_case(new_client()).pk)), body, status=status)
