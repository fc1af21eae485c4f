import asyncio
import time
import uuid
from pathlib import Path

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from chatweb.vendors.errors import ToolFailure
from chatweb.vendors.tools import bodies, finding, lists, saving
from tests.support.scripted import Reply, failure

TOKEN = "tok-very-secret"


def function(server, name="find_order", **more):
    return {"name": name, "description": "One order.", "callbackUrl": server.address, **more}


@pytest.fixture
async def order(tools_of, scripted):
    own = function(scripted, headers={"Authorization": f"Bearer {TOKEN}"})
    return await tools_of(protocolFunctions=[own])


def verify(secret, request):
    return Webhook(secret).verify(request["raw"], dict(request["headers"]))


async def test_a_call_is_signed_and_its_arguments_cannot_set_the_tag(order, scripted):
    scripted.reply = Reply([b"Shipped"])
    arguments = {"id": "7", "externalUserId": "u2", "context": {"externalUserId": "u2"}}
    assert await order.tools[0].run(arguments, "call-1") == "Shipped"
    [request] = scripted.requests
    body = verify(order.gateway.signing_secret, request)
    assert body["context"].pop("moment")[10] == "T"
    assert body == {
        "type": "tool_call",
        "function": {"name": "find_order", "content": arguments},
        "context": {
            "externalUserId": "u1",
            "metadata": {},
            "callSource": "WebChatClient",
            "conversationToken": "c1",
        },
    }
    assert request["headers"]["webhook-id"] == "call-1"
    assert request["headers"]["Authorization"] == f"Bearer {TOKEN}"


async def test_the_manuals_receiver(order, scripted, rf, monkeypatch):
    await order.tools[0].run({"id": "7"}, "1")
    manual, names = (Path(__file__).parents[2] / "docs/tools.md").read_text(), {}
    exec(manual.split("```python")[1].split("```")[0], names)  # noqa: S102
    monkeypatch.setenv("SIGNING_SECRET", order.gateway.signing_secret)
    [sent] = scripted.requests
    signature = {name: v for name, v in sent["headers"].items() if name.startswith("webhook")}
    true, altered = (
        names["bot"](rf.post("/", body, "application/json", headers=signature))
        for body in (sent["raw"], sent["raw"].replace(b"u1", b"u2"))
    )
    assert (true.content, altered.status_code) == (b'{"status": "shipped"}', 401)


async def test_the_old_secret_signs_too_for_a_day(order, tools_of, scripted, monkeypatch):
    old, new = order.gateway.signing_secret, order.gateway.rotate_signing_secret()
    [tool] = (await tools_of(order.gateway)).tools
    await tool.run({}, "1")
    assert verify(old, scripted.requests[0]) == verify(new, scripted.requests[0])
    monkeypatch.setattr(saving, "OVERLAP_SECONDS", -1)
    order.gateway.rotate_signing_secret()
    await (await tools_of(order.gateway)).tools[0].run({}, "2")
    with pytest.raises(WebhookVerificationError):
        verify(new, scripted.requests[1])


@pytest.mark.parametrize(
    ("reply", "cause", "in_doubt"),
    [
        (failure(401, f"Private {TOKEN}"), "HTTP 401", False),
        (failure(503, "Private"), "HTTP 503", False),
        (failure(500, "Private"), "HTTP 500", True),
        (Reply([b"Private"], 307, headers={"Location": "/again"}), "redirect", False),
        (Reply([b"Private"], then="cut"), "broke", True),
    ],
)
async def test_a_failure_is_not_repeated_or_quoted(order, scripted, reply, cause, in_doubt):
    scripted.reply = reply
    with pytest.raises(ToolFailure) as failed:
        await order.tools[0].run({}, "1")
    assert cause in failed.value.cause
    assert "Private" not in f"{failed.value} {failed.value.cause}"
    assert ("may or may not" in str(failed.value), len(scripted.requests)) == (in_doubt, 1)


async def test_a_private_address_that_is_not_listed_is_refused(tools_of, scripted):
    own = function(scripted, callbackUrl=f"http://localhost:{scripted.port}")
    with pytest.raises(ToolFailure) as failed:
        await (await tools_of(protocolFunctions=[own])).tools[0].run({}, "1")
    assert ("private address" in failed.value.cause, scripted.requests) == (True, [])


@pytest.mark.parametrize(
    ("text", "encoding", "declared"),
    [
        ("Größe: 5 €", "cp1252", "ISO-8859-1"),
        ("Größe: 5 €", "utf-8", "ISO-8859-1"),
        ("Größe: 5 €", "cp1252", "utf-8"),
        ("Größe: 5 €", "utf-16", ""),
        ("Größe: 5 €", "utf-8-sig", "zlib"),
        ("Größe: 5 €", "utf-8", "zlib"),
        ("発送済みです", "shift_jis", '"Shift_JIS"'),
        ("Ваш заказ отправлен сегодня утром", "cp1251", ""),
    ],
)
async def test_other_encodings(order, scripted, text, encoding, declared):
    kind = {"Content-Type": f"text/plain; charset={declared}"}
    scripted.reply = Reply([text.encode(encoding)], headers=kind)
    assert await order.tools[0].run({}, "1") == text


async def test_odd_answers_are_still_a_success(order, scripted):
    for body, expected in [
        (b"", "Done. The answer was empty."),
        (bytes(range(256)) * 9, "The call worked, but its answer is not text."),
        (("€" * bodies.MAX_BYTES).encode(), "€" * (bodies.MAX_BYTES // 3)),
        (f"You sent {TOKEN}".encode(), "You sent [secret]"),
    ]:
        scripted.reply = Reply([body])
        assert await order.tools[0].run({}, "1") == expected


@pytest.mark.parametrize(
    ("written", "properties"),
    [
        (None, {}),
        ({"type": "the kind"}, {"type": {"type": "string", "description": "the kind"}}),
        ({"ids": ["integer"]}, {"ids": {"type": "array", "items": {"type": "integer"}}}),
        ({"properties": {"a": {"enum": [1]}}}, {"a": {"enum": [1]}}),
    ],
)
async def test_older_shapes(tools_of, scripted, written, properties):
    own = function(scripted, "find-order", contentFormat=written, confirm=True)
    tool = (await tools_of(protocolFunctions=[own])).named["find-order"]
    assert (tool.schema, tool.confirm) == ({"type": "object", "properties": properties}, True)


async def test_a_list_is_signed_shared_and_outlives_its_server(tools_of, scripted, monkeypatch):
    listed = [function(scripted, headers={"X-Key": "k"}), {"name": "x"}]
    scripted.reply = Reply([0.05, {"functions": listed}])
    gateway = (await tools_of()).gateway
    sources = {"protocolFunctionSources": [f"{scripted.address}/list"]}
    first, _ = await asyncio.gather(tools_of(gateway, **sources), tools_of(gateway))
    [request] = scripted.requests
    headers = request["headers"]
    Webhook(gateway.signing_secret).verify(b"", dict(headers), json_parse=False)
    assert (request["method"], list(first.named)) == ("GET", ["find_order"])
    assert "not valid (number 2)" in first.troubles[0]
    await first.tools[0].run({}, "1")
    assert scripted.requests[1]["headers"]["X-Key"] == "k"

    monkeypatch.setattr(finding, "SOURCE_SECONDS", 0)
    scripted.reply = failure(500, "Private")
    for _ in range(2):
        later = await tools_of(gateway)
        assert list(later.named) == ["find_order"]
        assert later.troubles[0].endswith("its last list is used. The server failed (HTTP 500).")
    assert len(scripted.requests) == 3


async def test_a_silent_list_is_left_out(tools_of, scripted, monkeypatch):
    monkeypatch.setattr(lists, "FETCH_SECONDS", 0.1)
    scripted.reply, start = Reply(then="stall"), time.monotonic()
    found = await tools_of(
        protocolFunctionSources=[scripted.address], protocolFunctions=[function(scripted)]
    )
    assert (list(found.named), time.monotonic() - start < 5) == (["find_order"], True)
    assert "was left out. It did not answer" in found.troubles[0]


async def test_a_list_searches_only_the_gateways_collections(tools_of, scripted):
    mine, other = str(uuid.uuid4()), str(uuid.uuid4())
    search = "aivax://query-collection?top=3&min=0.4&refs&collection-id="
    listed = [
        {"name": "search_web", "callbackUrl": search + mine},
        {"name": "payroll", "callbackUrl": search + other},
    ]
    scripted.reply = Reply([{"functions": listed}])
    found = await tools_of(protocolFunctionSources=[scripted.address], knowledgeCollections=[mine])
    assert list(found.named) == ["listed_search_web"]
    assert "does not use" in found.troubles[0]
    answer = await found.tools[0].run({"query": "returns"}, "1")
    assert answer == f"In {mine}\nhttps://shop.test/a\n3 about returns"


@pytest.mark.parametrize("junk", [1, "text", {"a": 1}, [1, {"function": 2}], [[]]])
async def test_stored_page_functions_may_be_anything(tools_of, junk):
    found = await tools_of(stored={"tools": junk})
    assert (found.tools, len(found.troubles)) == ([], 1)


async def test_a_page_function_may_need_confirmation(tools_of):
    found = await tools_of(
        tools=[
            {"type": "function", "function": {"name": "a"}},
            {"type": "function", "function": {"name": "b"}, "confirm": True},
            {"type": "function", "function": {"name": "c", "confirm": True}},
        ]
    )
    assert [tool.confirm for tool in found.tools] == [False, True, True]
