import asyncio
import contextlib
import gzip
import socket

import aiohttp
import pytest

from chatweb.service.serving import connection, exchange
from chatweb.service.serving.listening import accepting
from tests.support.waiting import eventually

START = {"type": "http.response.start", "status": 200, "headers": []}
HANDSHAKE = (
    b"GET / HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


@contextlib.asynccontextmanager
async def serving(application):
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    async with accepting(listener, application):
        yield port


@contextlib.asynccontextmanager
async def asked(application, request):
    async with serving(application) as port:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(request)
        with contextlib.closing(writer):
            yield reader, writer


def part(data, more=False):
    return {"type": "http.response.body", "body": data, "more_body": more}


async def echo(scope, receive, send):
    body = b""
    while (message := await receive())["type"] == "http.request":
        body += message["body"]
        if not message["more_body"]:
            cookies = [(b"Set-Cookie", b"a=1"), (b"Set-Cookie", b"b=2")]
            await send(START | {"headers": cookies})
            seen = scope["path"], scope["query_string"], [name for name, _ in scope["headers"]]
            await send(part(repr(seen).encode() + body))
            return


async def test_a_request_arrives_as_it_was_sent():
    packed = gzip.compress(bytes(10**6))
    head = (
        b"POST /a%%20b/../%%C3%%A9?q=%%26 HTTP/1.0\r\nX_Forwarded_For: x\r\n"
        b"Connection: keep-alive\r\n"
        b"Content-Encoding: gzip\r\nContent-Length: %d\r\n\r\n" % len(packed)
    )
    async with asked(echo, head + packed) as (reader, _):
        head, _, body = (await asyncio.wait_for(reader.read(), 10)).partition(b"\r\n\r\n")
    seen = "/a b/../é", b"q=%26", [b"connection", b"content-encoding", b"content-length"]
    assert body == repr(seen).encode() + packed
    assert (head.count(b"Set-Cookie"), b"aiohttp" in head) == (2, False)


async def test_head_has_no_body_and_the_connection_goes_on():
    both = b"HEAD /1 HTTP/1.1\r\nHost: a\r\n\r\nGET /2 HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"
    async with asked(echo, both) as (reader, _):
        said = await reader.read()
    assert (said.count(b"200 OK"), b"'/1'" in said, b"'/2'" in said) == (2, False, True)


async def test_a_sender_that_waits_is_told_to_go_on():
    head = b"POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n"
    async with asked(echo, head) as (reader, writer):
        assert b"100 Continue" in await reader.readuntil(b"\r\n\r\n")
        writer.write(b"hi")
        assert b"200 OK" in await reader.readuntil(b"hi")


async def test_a_malformed_request_is_refused_and_not_logged(caplog):
    async with asked(echo, b"GET /www/wky_secret HTTP/1.1\r\nBad Header\r\n\r\n") as (reader, _):
        assert b" 400 " in await reader.readline()
    assert not caplog.records


async def test_uploads_share_one_allowance_and_give_it_back(monkeypatch):
    monkeypatch.setattr(exchange, "MAX_ARRIVING_BYTES", 500_000)
    head = b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 400000\r\n\r\n"
    async with asked(echo, head + bytes(399_999)):
        await eventually(lambda: exchange.Exchange.arriving == 399_999)
        async with asked(echo, head + bytes(400_000)) as (reader, _):
            assert b" 503 " in await reader.readline()
    await eventually(lambda: exchange.Exchange.arriving == 0)


async def test_a_body_that_stops_arriving_is_given_up(monkeypatch):
    monkeypatch.setattr(exchange, "STALLED_SECONDS", 0.05)
    head = b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf"
    async with asked(echo, head) as (reader, _):
        assert await asyncio.wait_for(reader.read(), 10) == b""


@pytest.mark.parametrize("reader_does", ["leave", "stop reading"])
async def test_a_stream_hears_that_its_reader_is_gone(monkeypatch, reader_does):
    monkeypatch.setattr(connection, "STALLED_SECONDS", 0.05)
    heard = asyncio.Future()

    async def stream(scope, receive, send):
        await receive()
        await send(START)
        await send(part(bytes(2**25 if reader_does == "stop reading" else 1), more=True))
        heard.set_result(await receive())

    async with asked(stream, b"GET / HTTP/1.1\r\nHost: a\r\n\r\n") as (reader, writer):
        await reader.readline()
        if reader_does == "leave":
            writer.close()
        assert await asyncio.wait_for(heard, 10) == {"type": "http.disconnect"}


@pytest.mark.parametrize("raises", [True, False])
async def test_half_a_response_does_not_pass_for_a_whole_one(raises):
    async def half(scope, receive, send):
        await send(START)
        await send(part(b"half", more=True))
        if raises:
            raise RuntimeError

    async with serving(half) as port, aiohttp.ClientSession() as http:
        with pytest.raises(aiohttp.ClientError):
            await (await http.get(f"http://127.0.0.1:{port}/")).read()


async def test_a_visitor_who_leaves_during_the_handshake_is_no_error(caplog):
    arrived, ended = asyncio.Event(), asyncio.Event()

    async def slow_to_accept(scope, receive, send):
        arrived.set()
        await asyncio.sleep(0.2)
        try:
            await send({"type": "websocket.accept"})
        finally:
            ended.set()

    async with asked(slow_to_accept, HANDSHAKE) as (_, writer):
        await arrived.wait()
        writer.close()
        await ended.wait()
        await asyncio.sleep(0.05)
    assert not caplog.records


async def refusing(scope, receive, send):
    """Closes from another task than the one that reads, as the chat does."""
    await receive()
    await send({"type": "websocket.accept"})
    closing = asyncio.create_task(send({"type": "websocket.close", "code": 4401}))
    while (await receive())["type"] == "websocket.receive":
        pass
    await closing


CLOSED_4401, MASKED_TEXT, MASKED_CLOSE = (
    b"\x88\x02\x11\x31",
    b"\x81\x81\0\0\0\0a",
    b"\x88\x80\0\0\0\0",
)


async def test_a_browser_that_goes_on_sending_gets_the_closing_once():
    async with asked(refusing, HANDSHAKE) as (reader, writer):
        await reader.readuntil(CLOSED_4401)
        for _ in range(5):
            writer.write(MASKED_TEXT)
            await writer.drain()
            await asyncio.sleep(0.01)
        assert not reader.at_eof()
        writer.write(MASKED_CLOSE)
        assert await reader.read() == b""


async def test_a_browser_that_never_answers_the_closing_is_dropped(monkeypatch):
    monkeypatch.setattr("chatweb.service.serving.socket.CLOSE_SECONDS", 0.05)
    async with asked(refusing, HANDSHAKE) as (reader, _), asyncio.timeout(10):
        assert (await reader.read()).endswith(CLOSED_4401)


async def test_a_browser_that_closes_first_is_answered():
    async def listening(scope, receive, send):
        await receive()
        await send({"type": "websocket.accept"})
        await receive()

    async with asked(listening, HANDSHAKE) as (reader, writer), asyncio.timeout(5):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(MASKED_CLOSE)
        assert await reader.read() == b"\x88\x02\x03\xe8"


async def test_closing_drops_a_reader_that_has_stopped_and_sends_no_more(monkeypatch):
    monkeypatch.setattr("chatweb.service.serving.socket.CLOSE_SECONDS", 0.05)
    monkeypatch.setattr(connection.Connection, "pause_writing", lambda self: None)
    heard = asyncio.Queue()

    async def talkative(scope, receive, send):
        await receive()
        await send({"type": "websocket.accept"})
        waiting = asyncio.create_task(receive())
        await send({"type": "websocket.send", "text": "a" * 2**25})
        await send({"type": "websocket.close"})
        with pytest.raises(ConnectionError):
            await send({"type": "websocket.send", "text": "late"})
        heard.put_nowait((await waiting)["type"])

    async with asked(talkative, HANDSHAKE), asyncio.timeout(10):
        assert await heard.get() == "websocket.disconnect"
