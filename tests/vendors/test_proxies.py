"""Calls through a proxy on loopback, which takes every name for the scripted vendor."""

import asyncio
import contextlib
import datetime
import ssl

import aiohttp.connector
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from yarl import URL

from chatweb.vendors import addresses, proxies
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http
from tests.support.scripted import Reply
from tests.support.services import free_port

LOGIN = "ann:open%40sesame"


@pytest.fixture(autouse=True)
def _closed_world(monkeypatch):
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)

    async def resolve(host):
        known = {"vendor.test": ["192.0.2.1"], "inner.test": ["192.0.2.1", "127.0.0.1"]}
        if host not in known:
            raise OSError
        return known[host]

    monkeypatch.setattr(addresses, "resolve", resolve)
    monkeypatch.setattr(addresses, "is_public", lambda address: address == "192.0.2.1")


@pytest.fixture
def tls(tmp_path, monkeypatch):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("vendor.test")]), False)
        .sign(key, hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
    )
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (tmp_path / "pem").write_bytes(
        certificate + key.private_bytes(*form, serialization.NoEncryption())
    )
    server, client = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
    )
    server.load_cert_chain(tmp_path / "pem")
    client.load_verify_locations(cadata=certificate.decode())
    monkeypatch.setattr(aiohttp.connector, "_SSL_CONTEXT_VERIFIED", client)
    return server


@pytest.fixture
async def proxy(scripted, tls, monkeypatch):
    """Gives the heads of the requests that it got."""
    heads = []

    async def pipe(reader, writer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65536):
                writer.write(data)

    async def serve(reader, writer):
        head = await reader.readuntil(b"\r\n\r\n")
        heads.append(head.decode())
        if b"Proxy-Authorization: Basic YW5uOm9wZW5Ac2VzYW1l" not in head:
            writer.write(b"HTTP/1.1 407 No\r\nContent-Length: %d\r\n\r\n%s" % (len(head), head))
            writer.close()
            return
        if head.startswith(b"CONNECT"):
            writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
            await writer.start_tls(tls)
            head = b""
        from_vendor, to_vendor = await asyncio.open_connection("127.0.0.1", scripted.port)
        to_vendor.write(head)
        await asyncio.gather(pipe(reader, to_vendor), pipe(from_vendor, writer))

    with contextlib.closing(await asyncio.start_server(serve, "127.0.0.1", 0)) as server:
        address = f"{LOGIN}@127.0.0.1:{server.sockets[0].getsockname()[1]}"
        monkeypatch.setenv("HTTP_PROXY", f"http://{address}")
        monkeypatch.setenv("https_proxy", address)
        yield heads


async def fetch(url, listed=()):
    async with contextlib.aclosing(Http(listed)) as http, await http.post(url, {}) as response:
        return await response.read()


@pytest.mark.parametrize(
    ("scheme", "line"), [("http", "POST http://vendor.test/"), ("https", "CONNECT vendor.test:443")]
)
async def test_a_call_goes_through_a_private_proxy(
    proxy, scripted, scheme, line, tmp_path, monkeypatch
):
    (tmp_path / "netrc").write_text("default login me password mine")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    scripted.reply = Reply([b"Hi"])
    assert await fetch(f"{scheme}://vendor.test/") == b"Hi"
    assert proxy[0].startswith(line)
    headers = scripted.requests[0]["headers"]
    assert "Authorization" not in headers
    assert scheme == "http" or "Proxy-Authorization" not in headers


@pytest.mark.parametrize(("scheme", "method"), [("ws", "GET"), ("wss", "CONNECT")])
async def test_so_does_a_socket(proxy, scripted, scheme, method):
    scripted.has_sockets, scripted.reply = True, Reply([b"Hi"])
    async with contextlib.aclosing(Http()) as http:
        socket = await http.websocket(f"{scheme}://vendor.test/ws", origin="http://localhost")
        await socket.send_json({"type": "message.send"})
        assert await socket.receive_str() == "Hi"
        await socket.close()
    assert proxy[0].startswith(method)


@pytest.mark.parametrize("host", ["inner.test", "unknown.test"])
async def test_a_target_that_may_be_private_must_be_listed(proxy, host):
    with pytest.raises(VendorError, match="CHATWEB_PRIVATE_HOSTS"):
        await fetch(f"http://{host}/")
    assert proxy == []
    await fetch(f"http://{host}/", [host])
    assert len(proxy) == 1


async def test_loopback_goes_direct_and_stays_guarded(proxy, scripted):
    with pytest.raises(VendorError, match="CHATWEB_PRIVATE_HOSTS"):
        await fetch(scripted.address)
    await fetch(scripted.address, ["127.0.0.1"])
    assert (proxy, len(scripted.requests)) == ([], 1)


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("fault", ["login", "down", "socks", "slash"])
async def test_a_proxy_fault_is_named_without_its_credentials(proxy, monkeypatch, scheme, fault):
    port = proxies.choose(URL("http://vendor.test")).port
    value = {
        "login": f"http://ann:sesame@127.0.0.1:{port}",
        "down": f"http://ann:sesame@127.0.0.1:{free_port()}",
        "socks": f"socks5://ann:sesame@127.0.0.1:{port}",
        "slash": f"http://localhost:{port}/sesame@127.0.0.1:{port}",
    }[fault]
    monkeypatch.setenv(f"{scheme}_proxy", value)
    with pytest.raises(VendorError, match="proxy") as raised:
        await fetch(f"{scheme}://vendor.test/")
    assert raised.value.harmless
    assert not any(secret in raised.value.detail for secret in ("sesame", "YW5u"))


@pytest.mark.parametrize(
    ("entries", "host", "direct"),
    [
        ("*", "vendor.test", True),
        ("other.test, Vendor.test", "vendor.test", True),
        ("vendor.test", "api.vendor.test", True),
        (".vendor.test", "vendor.test", True),
        ("*.vendor.test:8080", "api.vendor.test:8080", True),
        ("vendor.test:8080", "vendor.test", False),
        ("vendor.test", "myvendor.test", False),
        ("192.0.2.0/28", "192.0.2.7", True),
        ("192.0.2.0/28", "192.0.2.77", False),
        ("2001:db8::/32", "[2001:db8::1]", True),
        ("[2001:db8::1]:80", "[2001:db8::1]", True),
        ("", "localhost", True),
        ("", "[::1]", True),
        ("", "vendor.test", False),
    ],
)
def test_no_proxy(monkeypatch, entries, host, direct):
    monkeypatch.setenv("http_proxy", "127.0.0.1:1")
    monkeypatch.setenv("NO_PROXY", entries)
    assert (proxies.choose(URL(f"http://{host}/")) is None) is direct
