import asyncio
import contextlib
import json

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chatweb.conversations.rules.refusals import Refused
from chatweb.talk import frames, outbox


@pytest.fixture
async def visitor(server, model):
    return await server.chat("openai", model.gateway_parameters())


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ("{", "not valid JSON"),
        ("[]", "JSON object"),
        ('{"type": ["send"]}', "JSON object"),
        ('{"type": "send", "text": "no id"}', "`id`"),
        ('{"type": "send", "id": "", "text": "x"}', "length >= 1"),
        ('{"type": "send", "id": "a", "text": "\\ud800"}', "not valid JSON"),
        ('{"type": "hello", "key": "again"}', "already said hello"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(" " * 300_000, "over 256000", id="large"),
        (b"binary", "text frames"),
    ],
)
async def test_a_bad_frame_is_explained_and_the_socket_stays(visitor, frame, cause):
    await (visitor.socket.send_bytes if isinstance(frame, bytes) else visitor.socket.send_str)(
        frame
    )
    error = await visitor.next("error")
    assert (error["code"], cause in error["message"]) == ("bad_frame", True), error
    assert (await visitor.say("Still here"))["status"] == "ok"


@pytest.mark.parametrize(
    ("kind", "fields", "code"),
    [
        ("send", {"text": 5}, "bad_frame"),
        ("send", {"text": " \n\0"}, "empty"),
        ("send", {"text": "x" * 32_001}, "too_long"),
        ("action", {"button": "made-up"}, "button_gone"),
        ("feedback", {"messageId": "made-up", "thumb": "up"}, "unsupported"),
        ("rate", {"positive": True}, "unsupported"),
        ("end", {}, "unsupported"),
    ],
)
async def test_a_refusal_names_the_frame(visitor, model, kind, fields, code):
    assert (await visitor.request(kind, **fields))["code"] == code
    assert (visitor.messages, list(model.received)) == ([], [])


async def test_unknown_types_and_fields_are_ignored(visitor):
    await visitor.socket.send_json({"type": "from-the-future"})
    await visitor.say("Hi", colour="blue")
    assert visitor.of_type("error") == []


@pytest.mark.parametrize("key", ["wky_unknown", "", "\0"])
async def test_a_bad_key_closes_the_socket(server, key):
    visitor = await server.visit(key)
    await visitor.until(lambda: visitor.closed)
    assert (visitor.frames[0]["code"], visitor.socket.close_code) == ("unauthorized", 4401)


async def test_a_socket_that_does_not_say_hello_is_closed(server):
    visitor = await server.connect()
    assert "hello" in (await visitor.request("send", text="Hi"))["message"]
    await visitor.until(lambda: visitor.closed)
    assert visitor.frames[-1]["code"] == "no_hello"


async def test_a_flood_of_frames_closes_the_socket(visitor):
    with contextlib.suppress(ConnectionError):
        for _ in range(1000):
            await visitor.socket.send_json({"type": "ping"})
    await visitor.until(lambda: visitor.closed)
    assert visitor.frames[-1]["code"] == "too_fast"


async def test_other_socket_paths_are_refused(server):
    with pytest.raises(aiohttp.WSServerHandshakeError):
        await server.http.ws_connect(f"{server.url}/ws/other")


@given(
    st.dictionaries(
        st.sampled_from(
            ["id", "text", "key", "cursor", "button", "thumb", "messageId", "positive"]
        ),
        st.none() | st.booleans() | st.integers() | st.text() | st.lists(st.text(), max_size=2),
    ),
    st.sampled_from(sorted(frames._KNOWN_TYPES)),
)
def test_any_object_is_a_frame_or_a_bad_frame(fields, kind):
    with contextlib.suppress(frames.BadFrame):
        assert frames.read_frame(json.dumps({"type": kind, **fields})).__struct_config__.tag == kind


async def test_an_outbox_that_nobody_reads_is_dropped():
    box = outbox.Outbox()
    for _ in range(100):
        box.deliver("x" * 100_000)
    box.expel(Refused("restarting"))
    async with asyncio.timeout(1):
        assert [json.loads(frame)["code"] async for frame in box] == ["too_slow"]


@pytest.mark.parametrize("name", ["UTC", "Europe/Oslo", "America/Argentina/Salta", "Etc/GMT+5"])
def test_a_time_zone_is_passed_on(name):
    assert frames.timezone(name) == name


@pytest.mark.parametrize("name", ["", "Europe", "Mars/Base", "localtime", "Etc/../UTC", "A" * 300])
def test_anything_else_is_no_time_zone(name):
    assert frames.timezone(name) == ""
