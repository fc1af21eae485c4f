import asyncio

import aiohttp
import pytest

from chatweb.vendors.errors import ToolFailure
from chatweb.vendors.tools.mcp import sessions
from tests.support.mcp_peer import McpPeer
from tests.support.scripted import Reply, events, failure

TOKEN = "tok-very-secret"


@pytest.fixture(autouse=True)
def _no_sessions_of_other_tests(monkeypatch):
    monkeypatch.setattr(sessions, "_kept", {})


@pytest.fixture
async def old():
    async with McpPeer(modern=False).running() as running:
        yield running


def shop(server, **more):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return {"name": "Shop", "url": server.address, "headers": headers, **more}


@pytest.mark.parametrize("as_json", [False, True], ids=["events", "json"])
@pytest.mark.parametrize("version", ["2026-07-28", "2025-11-25"])
async def test_the_official_server(tools_of, version, as_json):
    async with McpPeer(version > "2026", as_json).running() as peer:
        found = await tools_of(mcpSources=[shop(peer, trusted=["orders.cancel"])])
        assert found.troubles == []
        assert {name: tool.confirm for name, tool in found.named.items()} == {
            "find_order": True,
            "orders_cancel": False,
            "gr__e": True,
            "Shop_search_web": True,
        }
        order, cancel, size, picture = found.tools
        assert (order.description, order.schema["required"]) == ("Status of one order.", ["id"])
        assert await order.run({"id": "7"}, "call-1") == "Order 7 is on its way to Zürich."
        [meta] = peer.ran
        assert (meta["_aiv_external_user_id"], meta["chatweb/callId"]) == ("u1", "call-1")
        with pytest.raises(ToolFailure, match="Order 7 has been shipped") as failed:
            await cancel.run({"id": "7"}, "2")
        assert not failed.value.cause
        assert await size.run({"city": "Köln"}, "3") == "Large in Köln"
        assert (await picture.run({}, "4")).startswith("A label\n[The tool also returned image")

        await tools_of(found.gateway)
        assert len(peer.sent("tools/list")) == 2
        assert {r["headers"]["mcp-protocol-version"] for r in peer.sent("tools/call")} == {version}
        assert {r["headers"]["authorization"] for r in peer.requests} == {f"Bearer {TOKEN}"}
        assert bool(peer.sent("initialize")) == (version < "2026")


async def test_a_tool_that_appears_later(tools_of, old):
    source = shop(old, cacheDuration=0, trusted=["find_order"])
    await tools_of(mcpSources=[source])
    old.server.add_tool(lambda: "Gone", name="erase")
    assert (await tools_of(mcpSources=[source])).named["erase"].confirm
    ticked = await tools_of(mcpSources=[source | {"offered": ["find_order", "refund"]}])
    assert list(ticked.named) == ["find_order"]
    assert ticked.troubles == ["The MCP server Shop no longer has the tools refund."]


def session_of_last_call(peer):
    return peer.sent("tools/call")[-1]["headers"]["mcp-session-id"]


async def test_each_conversation_has_a_session_which_may_expire(tools_of, old, monkeypatch):
    async def call(conversation):
        found = await tools_of(conversation=conversation, mcpSources=[shop(old)])
        await found.tools[0].run({"id": "7"}, "1")
        return session_of_last_call(old)

    first, second = await call("a"), await call("b")
    assert second != first == await call("a")
    async with aiohttp.request("DELETE", old.address, headers={"Mcp-Session-Id": first}) as ended:
        assert ended.ok
    assert await call("a") not in (first, second)
    assert (len(old.ran), len(old.sent("tools/call"))) == (4, 5)

    monkeypatch.setattr(sessions, "IDLE_SECONDS", 0)
    await call("a")
    await asyncio.gather(*sessions._closing)
    assert old.sent("DELETE")[-1]["headers"]["mcp-session-id"] == second


async def test_a_server_that_changes_its_era_is_followed(tools_of, old):
    old.modern = True
    found = await tools_of(mcpSources=[shop(old)])
    old.modern = False
    with pytest.raises(ToolFailure):
        await found.tools[0].run({"id": "7"}, "1")
    assert "Order 7" in await (await tools_of(found.gateway)).tools[0].run({"id": "7"}, "2")


def rpc(on_call, tools=({"name": "act"},), on_answer=None):
    """A server with a session, for the faults that the SDK does not make."""

    def reply(body):
        def result(value, **options):
            return Reply([{"jsonrpc": "2.0", "id": body["id"], "result": value}], **options)

        match body.get("method"):
            case "server/discover":
                return Reply([b"<h1>Bad request</h1>"], 400)
            case "initialize":
                return result({"protocolVersion": "2025-03-26"}, headers={"Mcp-Session-Id": "s"})
            case "tools/list":
                return result({"tools": list(tools)})
            case "tools/call":
                return on_call(body["id"])
        return on_answer if on_answer and "id" in body else Reply(status=202)

    return reply


def calls(server):
    return sum(request["body"].get("method") == "tools/call" for request in server.requests)


PING = {"id": "p", "method": "ping"}


@pytest.mark.parametrize(
    ("reply", "sent"),
    [
        (failure(500, "Private"), 1),
        (failure(400, "Private"), 1),
        (Reply([events({"method": "notifications/progress"})], then="cut"), 1),
        (Reply([events({"id": None, "error": {"code": -32603, "message": "Private"}})]), 1),
        (Reply([b"<p>Private</p>"]), 1),
        (Reply([events(PING)]), 1),
        (failure(404, "Private"), 2),
        (failure(400, "Bad Request: No valid session ID provided"), 2),
    ],
)
async def test_a_call_is_sent_again_only_if_it_cannot_have_run(tools_of, scripted, reply, sent):
    scripted.reply = rpc(lambda _: reply, on_answer=Reply(status=404))
    with pytest.raises(ToolFailure) as failed:
        await (await tools_of(mcpSources=[shop(scripted)])).tools[0].run({}, "1")
    assert calls(scripted) == sent
    assert "MCP server Shop failed" in failed.value.cause
    assert "Private" not in f"{failed.value} {failed.value.cause}"


async def test_a_servers_own_requests_are_answered(tools_of, scripted):
    asks = {"id": 1, "method": "elicitation/create"}
    result = {"structuredContent": {"token": TOKEN}}
    scripted.reply = rpc(
        lambda number: Reply(
            [b"id: 1\ndata:\n\n", events(PING, asks, {"id": number, "result": result})]
        )
    )
    found = await tools_of(mcpSources=[shop(scripted)])
    assert await found.tools[0].run({}, "1") == '{"token":"[secret]"}'
    pong, refusal = (request["body"] for request in scripted.requests[-2:])
    assert (pong["result"], refusal["error"]["code"]) == ({}, -32601)


async def test_names_are_valid_unique_and_bounded(tools_of, scripted):
    names = ["a.b", "a_b", "a b", "x" * 90, "x" * 91, "注文", "発送", *map(str, range(130))]
    scripted.reply = rpc(None, [*({"name": name} for name in names), {"inputSchema": 1}])
    found = await tools_of(mcpSources=[shop(scripted)], tools=[{"name": "a_b"}])
    assert len(found.named) == len(found.tools) == 124
    assert all(len(name) <= 64 and name.isascii() and " " not in name for name in found.named)
    assert found.troubles == [
        "The MCP server Shop lists tools that are not valid (1).",
        "Only the first 124 of 138 tools are offered.",
    ]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (failure(401, TOKEN), "refused the credentials (HTTP 401)"),
        (Reply(status=405), "does not speak Streamable HTTP"),
        (Reply([{"hello": TOKEN}]), "Is this an MCP server?"),
    ],
)
async def test_a_failing_server_keeps_its_names(tools_of, scripted, old, reply, cause):
    scripted.reply = reply
    down = shop(scripted, name="Down", offered=["find_order"])
    found = await tools_of(mcpSources=[down, shop(old, offered=["find_order"])])
    [trouble] = found.troubles
    assert (cause in trouble, TOKEN in trouble) == (True, False)
    assert list(found.named) == ["Shop_find_order"]
