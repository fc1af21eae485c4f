import contextlib

import pytest

from chatweb.vendors import pacing
from chatweb.vendors.addresses import is_listed, is_public
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http
from chatweb.vendors.settings import endpoint
from tests.support.scripted import Reply, Scripted


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.169.254", "0.0.0.0"),  # noqa: S104
        *("100.64.0.1", "224.0.0.1", "::1", "::", "fe80::1%eth0", "fd00::1", "fec0::1", "ff02::1"),
        *("::ffff:127.0.0.1", "64:ff9b::a00:1", "2002:7f00:1::", "::127.0.0.1"),
    ],
)
def test_special_addresses_are_not_public(address):
    assert not is_public(address)


@pytest.mark.parametrize("address", ["93.184.216.34", "2606:4700::1111", "64:ff9b::5db8:d822"])
def test_ordinary_addresses_are_public(address):
    assert is_public(address)


@pytest.mark.parametrize(
    ("host", "entry", "listed"),
    [
        ("Ollama", "ollama", True),
        ("ollama", "ollama:11434", True),
        ("ollama", "ollama:1", False),
        ("ollama.example", "ollama", False),
        ("10.0.0.7", "10.0.0.0/24", True),
        ("10.0.1.7", "10.0.0.0/24", False),
        ("::1", "[::1]", True),
    ],
)
def test_listing(host, entry, listed):
    assert is_listed(host, 11434, [entry]) is listed


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
async def test_an_unlisted_private_host_is_never_contacted(scripted, host):
    async with contextlib.aclosing(Http()) as http:
        with pytest.raises(VendorError, match="CHATWEB_PRIVATE_HOSTS"):
            await http.post(f"http://{host}:{scripted.port}/", {})
        with pytest.raises(VendorError, match="CHATWEB_PRIVATE_HOSTS"):
            await http.websocket(f"ws://{host}:{scripted.port}/", origin="http://localhost")
    assert scripted.requests == []


async def test_no_redirect_is_followed(scripted):
    async with Scripted() as elsewhere, contextlib.aclosing(Http(["127.0.0.1"])) as http:
        scripted.reply = Reply(status=307, headers={"Location": elsewhere.address})
        with pytest.raises(VendorError, match="redirect"):
            await http.post(scripted.address, {}, headers={"Authorization": "secret"})
        with pytest.raises(VendorError, match="redirect"):
            await http.websocket(scripted.address, origin="http://localhost")
        assert elsewhere.requests == []


async def test_a_comment_is_heard_though_it_gives_no_value(scripted):
    scripted.reply = Reply([b": keep-alive\n\n"])
    heard = []
    token = pacing.heard.set(lambda: heard.append(True))
    http = Http(["127.0.0.1"])
    async with contextlib.aclosing(http), await http.post(scripted.address, {}) as response:
        values = [value async for value in response.values()]
    pacing.heard.reset(token)
    assert (values, heard) == ([], [True])


async def test_no_cookie_passes_from_one_conversation_to_the_next(scripted):
    scripted.reply = Reply(headers={"Set-Cookie": "visitor=first"})
    async with contextlib.aclosing(Http(["localhost"])) as http:
        for _ in range(2):
            async with await http.post(f"http://localhost:{scripted.port}/", {}) as response:
                await response.read()
    assert "Cookie" not in scripted.requests[1]["headers"]


@pytest.mark.parametrize("path", ["/v1", "/v1/", "/v1/chat/completions", "/v1/chat/completions/"])
def test_an_address_may_be_pasted_in_several_ways(path):
    joined = endpoint(f"https://models.example{path}?api-version=1", "chat/completions")
    assert joined == "https://models.example/v1/chat/completions?api-version=1"
