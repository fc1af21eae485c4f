"""What every remote adapter must get right, tried through the whole pipeline."""

import asyncio
import json
from dataclasses import dataclass

import pytest

from chatweb.vendors import registry
from chatweb.vendors.errors import VendorError
from tests.support.scripted import Reply, as_bytes, events
from tests.support.services import free_port

SECRET = "c2VjcmV0LW5vYm9keS1tYXktc2Vl"
PRIVATE = "ase@customer.example"
UNKNOWN = {"type": "hologram", "payload": {"x": [1]}, "data": 5}
HOSTILE_URL = "jaVascript:alert(1)"
HOSTILE_HTML = f"""Safe<script>alert(1)</script><img src=x onerror=alert(1)><style>*{{}}</style>
    <a href="{HOSTILE_URL}" style="position:fixed">link</a><iframe src="https://a.example">"""


@dataclass
class Vendor:
    name: str
    parameters: dict
    # Takes the pieces of a text and further items, and gives the chunks of a whole reply.
    reply: object
    hostile: tuple = ()
    streams: bool = True


def openai(texts, *more):
    deltas = [{"choices": [{"delta": {"content": text}}]} for text in texts]
    return [events(item) for item in (*more, *deltas, {"choices": [{"finish_reason": "stop"}]})]


def boost(texts, *more):
    elements = [*more, {"type": "html", "payload": {"html": "".join(texts)}}]
    return [{"conversation": {"id": "c", "state": {}}, "response": {"elements": elements}}]


def indigo(texts, *more):
    pieces = [{"type": "generation.chunk", "data": {"generation_id": 1, "chunk": t}} for t in texts]
    return [{"type": "processing.start"}, *more, *pieces, {"type": "processing.end"}]


def flow(texts, *more):
    responses = [*more, {"type": "text", "payload": {"text": "".join(texts)}}]
    received = {"type": "message.received", "payload": {"messages": [{"responses": responses}]}}
    return [UNKNOWN, received, {"type": "message.delivered", "payload": {}}]


def plugix(texts, *more):
    pieces = [{"type": "text", "content": text} for text in texts]
    return [events(item) for item in (*more, *pieces, {"type": "done", "sessionId": "s"})]


def rasa(texts, *more):
    return [[*more, {"recipient_id": "r", "text": "".join(texts)}]]


def n8n(texts, *more):
    pieces = [{"type": "item", "content": text} for text in texts]
    return [as_bytes(item) + b"\n" for item in ({"type": "begin"}, *more, *pieces, {"type": "end"})]


def dify(texts, *more):
    pieces = [{"event": "message", "task_id": "t", "answer": text} for text in texts]
    return [events(item) for item in (*more, *pieces, {"event": "message_end"})]


def flowise(texts, *more):
    pieces = [{"event": "token", "data": text} for text in texts]
    return [b"message:\n" + events(item) for item in (*more, *pieces, {"event": "end"})]


HOSTILE_MESSAGE = {
    "image": HOSTILE_URL,
    "attachment": {"type": "video", "payload": {"src": HOSTILE_URL}},
    "buttons": [{"title": "x", "url": HOSTILE_URL}],
    "sources": [{"title": "x", "url": HOSTILE_URL}],
}


def a2a(texts, *more):
    pieces = [{"artifact": {"parts": [{"text": text}]}, "append": True} for text in texts]
    end = {"statusUpdate": {"status": {"state": "TASK_STATE_COMPLETED"}}}
    results = (*more, *({"artifactUpdate": piece} for piece in pieces), end)
    return [events({"result": result}) for result in results]


def agui(texts, *more):
    pieces = [{"type": "TEXT_MESSAGE_CHUNK", "messageId": "m", "delta": text} for text in texts]
    return [events(item) for item in (*more, *pieces, {"type": "RUN_FINISHED"})]


A2A_CARD = {"supportedInterfaces": [{"url": "/rpc"}], "capabilities": {"streaming": True}}
VENDORS = [
    Vendor("agui", {"apiKey": SECRET}, agui),
    Vendor(
        "a2a",
        {"apiKey": SECRET},
        a2a,
        hostile=({"artifactUpdate": {"artifact": {"parts": [{"url": HOSTILE_URL}]}}},),
    ),
    Vendor("openai", {"modelName": "m", "apiKey": SECRET}, openai),
    Vendor(
        "boost",
        {"signingKey": SECRET},
        boost,
        streams=False,
        hostile=(
            {"type": "html", "payload": {"html": HOSTILE_HTML}},
            {"type": "image", "payload": {"url": HOSTILE_URL}},
            {
                "type": "links",
                "payload": {"links": [{"type": "external_link", "id": 1, "url": HOSTILE_URL}]},
            },
        ),
    ),
    Vendor(
        "indigo",
        {"projectToken": "p", "apiKey": SECRET},
        indigo,
        hostile=(
            {"type": "text", "data": {"text": HOSTILE_HTML}},
            {
                "type": "generation.chunk",
                "data": {"deltas": [{"command": "ins", "value": HOSTILE_HTML}]},
            },
            {"type": "video", "data": {"src": HOSTILE_URL}},
            {"type": "link", "data": {"label": "x", "url": HOSTILE_URL}},
        ),
    ),
    Vendor(
        "flow",
        {"clientId": "c"},
        flow,
        streams=False,
        hostile=(
            {"type": "file", "payload": {"url": HOSTILE_URL}},
            {
                "type": "card",
                "payload": {
                    "title": "t",
                    "media": {"url": HOSTILE_URL},
                    "action": {"type": "url", "value": HOSTILE_URL},
                },
            },
        ),
    ),
    Vendor("plugix", {"apiKey": SECRET, "stream": True}, plugix),
    Vendor("rasa", {"apiKey": SECRET}, rasa, streams=False, hostile=(HOSTILE_MESSAGE,)),
    Vendor("n8n", {"apiKey": SECRET}, n8n, hostile=(HOSTILE_MESSAGE,)),
    Vendor(
        "dify",
        {"apiKey": SECRET},
        dify,
        hostile=({"event": "message_file", "type": "image", "url": HOSTILE_URL},),
    ),
    Vendor(
        "flowise",
        {"apiKey": SECRET, "flowId": "f"},
        flowise,
        hostile=({"event": "artifacts", "data": [{"type": "html", "data": HOSTILE_HTML}]},),
    ),
]


def test_every_remote_vendor_is_covered():
    assert {vendor.name for vendor in VENDORS} == registry.BUILT_IN.keys() - {"knowledge", "staff"}


@pytest.fixture(params=VENDORS, ids=lambda vendor: vendor.name)
def vendor(request):
    return request.param


@pytest.fixture
def point_at(scripted, vendor):
    """Sets the answer to the visitor's message, and gives gateway parameters."""

    def point(reply):
        scripted.has_sockets = vendor.name == "flow" and reply.status == 200
        welcome = Reply(vendor.reply([]))
        scripted.reply = lambda body: welcome if '"START"' in json.dumps(body) else reply
        if vendor.name == "a2a":
            scripted.reply = lambda body: reply if body else Reply([A2A_CARD])
        return vendor.parameters | {
            "baseAddress": scripted.address,
            "timeout": 2 if reply.then == "stall" else 15,
        }

    return point


@pytest.fixture
def ask(server, vendor, point_at):
    async def run(reply, **parameters):
        visitor = await server.chat(vendor.name, point_at(reply) | parameters)
        end = await visitor.say("Hello")
        await visitor.request("stop")
        assert [f["turn"] for f in visitor.of_type("turn.start")] == [
            f["turn"] for f in visitor.of_type("turn.end")
        ]
        assert visitor.texts("user") == ["Hello"]
        assert SECRET not in json.dumps(visitor.frames) + server.log
        return visitor, end

    return run


async def test_a_reply_arrives_whole_however_it_is_split(ask, vendor):
    chunks = vendor.reply(["Grüße ", "👍🏽"])
    if vendor.name != "flow":
        chunks = [bytes([byte]) for chunk in chunks for byte in as_bytes(chunk)]
    visitor, end = await ask(Reply(chunks))
    assert end["status"] == "ok"
    await visitor.sees("Grüße 👍🏽")


async def test_a_cut_at_any_byte_is_an_error_that_keeps_the_text(bare, vendor, point_at):
    chunks = [as_bytes(chunk) for chunk in vendor.reply(["Grüße ", "👍🏽"])]
    whole = b"".join(chunks).rstrip()
    shown = set()
    for length in range(len(whole)):
        sent, left = [], length
        for chunk in chunks:
            sent += [chunk[:left]] if left > 0 else []
            left -= len(chunk)
        run = bare(
            vendor.name,
            point_at(Reply(sent, then="cut" if length % 2 or vendor.name == "flow" else "end")),
        )
        with pytest.raises(VendorError):
            await run.reply()
        await run.close()
        shown.add(run.text)
    assert shown == ({"", "Grüße ", "Grüße 👍🏽"} if vendor.streams else {""})


async def test_a_broken_stream_ends_as_interrupted(ask, vendor):
    chunks = vendor.reply(["So far"])
    visitor, end = await ask(Reply(chunks[:-1] or [as_bytes(chunks[0])[:20]], then="cut"))
    assert (end["status"], end["failure"]["retry"]) == ("interrupted", True)
    if vendor.streams:
        assert visitor.texts("bot") == ["So far"]


async def test_unknown_types_are_skipped(ask, vendor):
    visitor, end = await ask(Reply(vendor.reply(["Known"], UNKNOWN)))
    await visitor.sees("Known")
    assert (end["status"], visitor.texts("bot")) == ("ok", ["Known"])


@pytest.mark.parametrize(
    "noise", [b'{"a": nope}', b"<html>Bad gateway</html>", b"[" * 5000 + b"x"], ids=len
)
async def test_malformed_replies(ask, noise):
    _, end = await ask(Reply([noise]))
    assert (end["status"], end["failure"]["code"]) == ("error", "bad_reply")


@pytest.mark.parametrize("status", [302, 400, 401, 429, 500])
async def test_error_statuses_tell_the_owner_and_not_the_visitor(ask, server, vendor, status):
    said = f"Trouble {status}"
    body = {"error": {"message": f"{said} with {list(vendor.parameters.values())}"}}
    visitor, end = await ask(Reply([body], status, headers={"Retry-After": "99"}))
    refused = "refused" if vendor.name == "openai" else "unavailable"
    assert end["failure"]["code"] == {429: "busy", 400: refused}.get(status, "unavailable")
    assert said not in json.dumps(visitor.frames)
    assert f"(HTTP {status})" in server.log


@pytest.mark.parametrize("status", [200, 400, 422, 500])
@pytest.mark.parametrize(
    "body",
    [
        {"type": "error", "error": {"message": PRIVATE, "code": PRIVATE, "param": PRIVATE}},
        {"type": "error", "message": PRIVATE, "detail": [{"msg": PRIVATE, "input": PRIVATE}]},
        f"<p>{PRIVATE}</p>".encode(),
    ],
)
async def test_what_a_vendor_quotes_is_not_safe(bare, vendor, point_at, status, body):
    run = bare(vendor.name, point_at(Reply([body], status)))
    with pytest.raises(VendorError) as raised:
        await run.reply()
    assert PRIVATE not in raised.value.safe_detail


@pytest.mark.parametrize("status", [408, 500, 502, 504, 529])
async def test_only_a_completion_is_repeated(bare, scripted, vendor, point_at, status):
    with pytest.raises(VendorError):
        await bare(vendor.name, point_at(Reply(status=status))).reply()
    calls = [r for r in scripted.requests if "Hello" in json.dumps(r["body"])]
    # Flow.ai fails at the call for a socket, before the message is sent.
    assert len(calls or scripted.requests) == (3 if vendor.name == "openai" else 1)


async def test_a_server_that_is_down(ask, server):
    port = free_port()
    _, end = await ask(Reply(), baseAddress=f"http://127.0.0.1:{port}", timeout=10)
    assert end["failure"]["code"] == "unavailable"
    assert f"Could not connect to 127.0.0.1 on port {port}" in server.log


async def test_a_stall_times_out_and_keeps_the_text(ask, vendor):
    visitor, end = await ask(Reply(vendor.reply(["So far"])[:-1], then="stall"))
    assert end["failure"]["code"] == "timeout"
    if vendor.streams:
        assert visitor.texts("bot") == ["So far"]


async def test_an_oversize_reply_is_cut_off(ask, vendor):
    visitor, end = await ask(Reply(vendor.reply(["x" * 100_000] * 30)))
    assert end["failure"]["code"] == "too_long"
    assert len("".join(visitor.texts("bot"))) <= 400_000


async def test_hostile_markup_and_addresses_do_not_reach_the_visitor(ask, vendor):
    visitor, _ = await ask(Reply(vendor.reply([HOSTILE_HTML], *vendor.hostile)))
    await visitor.sees("Safe")
    await asyncio.sleep(0.1)
    # In Markdown it is only text, which the widget's own tests hold to.
    blocks = [b for m in visitor.messages for b in m["blocks"] if b.get("format") != "markdown"]
    for danger in ("script", "onerror", "style", "iframe"):
        assert danger not in json.dumps(blocks).lower()
