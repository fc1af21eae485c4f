import asyncio
import contextlib
import json
import logging
import re
import shutil
import socket
import sys
import tarfile
from pathlib import Path

import pytest
from django.urls import include, path

from chatweb import logs
from chatweb.proxy import visitor_address
from tests.support import documents
from tests.support.model import held, says
from tests.support.services import Nginx, PostgresOverTls, free_port, program
from tests.support.visitor import Visitor
from tests.support.waiting import eventually

ROOT = Path(__file__).parents[2]
OLD_KEY, NEW_KEY = "old-" + "0123456789" * 5, "new-" + "0123456789" * 5


async def test_behind_the_nginx_sample(pair, model):
    server = pair[0]
    session = await server.session(await server.client("openai", model.gateway_parameters()))
    key = session["accessKey"]
    async with Nginx(pair) as nginx:
        url = f"https://localhost:{nginx.port}"
        visitor = Visitor(await server.http.ws_connect(f"{url}/ws/v1/chat", ssl=nginx.tls))
        await visitor.hello(key)
        stream = await server.http.post(
            f"{url}/talk/v1/stream", json={"type": "hello", "key": key}, ssl=nginx.tls
        )
        gate = held(model)
        await visitor.request("send", text="Go")
        async with asyncio.timeout(10):
            while b"First half" not in await stream.content.readline():
                pass
        gate.set()
        await visitor.idle()

        # Quiet for longer than Redis's read time-out, and until the next heartbeat.
        await visitor.next("heartbeat", since=len(visitor.frames), timeout=25)
        assert (await visitor.say("Still here"))["status"] == "ok"
        assert (
            await server.http.get(f"{url}/www/web-chat-clients/{key}", ssl=nginx.tls)
        ).status == 200
        stream.close()
        await visitor.close()
        await eventually(lambda: "web-chat-clients" in (nginx.folder / "chatweb.log").read_text())
        assert key not in (nginx.folder / "chatweb.log").read_text()
    assert "channel layer failed" not in pair[0].log + pair[1].log


@pytest.mark.parametrize(
    ("trusted", "private_hosts", "cause"),
    [
        (True, "localhost", ""),
        (False, "localhost", "No secure connection"),
        (True, "", "CHATWEB_PRIVATE_HOSTS"),
    ],
)
async def test_a_vendor_over_tls(new_server, sandbox, model, trusted, private_hosts, cause):
    model.script = says(*["word ", 0.01] * 40)
    async with Nginx([sandbox]) as nginx:
        trust = {"SSL_CERT_FILE": str(nginx.folder / "fullchain.pem")} if trusted else {}
        server = await new_server(CHATWEB_PRIVATE_HOSTS=private_hosts, **trust).start()
        address = f"https://localhost:{nginx.port}/openai/v1"
        visitor = await server.chat("openai", model.gateway_parameters() | {"baseAddress": address})
        for _ in range(2):
            await visitor.say("Go")
    assert visitor.texts("bot") == ([] if cause else ["word " * 40] * 2)
    assert cause in server.log


async def test_many_writers_at_once_lose_nothing_and_use_few_connections(stack, model, postgres):
    model.script = says("One ", 0.05, "two")
    client = await stack[0].client("openai", model.gateway_parameters())

    async def converse(server):
        visitor = await server.visit((await server.session(client))["accessKey"])
        for number in range(3):
            assert (await visitor.say(str(number)))["status"] == "ok"
        return visitor.texts()

    await stack[1].api("GET", "ai-gateways")
    results = await asyncio.gather(*map(converse, stack * 30))
    assert results == [["0", "One two", "1", "One two", "2", "One two"]] * 60
    with postgres.probe() as connection:
        busiest = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend' GROUP BY datname"
        assert max(count for (count,) in connection.execute(busiest)) <= 2 * 16


async def test_after_a_clean_stop_the_database_is_one_whole_file(new_server, model):
    server = await new_server().start()
    await (await server.chat("openai", model.gateway_parameters())).say("Hi")
    await server.stop()
    assert [file.name for file in server.data_dir.glob("*.sqlite3-*")] == []


async def test_it_runs_under_uvicorn(new_server, model):
    server = new_server()
    await server.command("migrate")
    server.port = free_port()
    await server.start("-m", "uvicorn", "chatweb.asgi:application", "--no-access-log")
    visitor = await server.chat("openai", model.gateway_parameters())
    gate = held(model)
    await visitor.request("send", text="Go")
    await visitor.until(lambda: visitor.texts("bot"))
    stopping = asyncio.create_task(server.stop())
    await asyncio.sleep(0.5)
    gate.set()
    await stopping
    await server.start("-m", "uvicorn", "chatweb.asgi:application", "--no-access-log")
    assert (await server.visit(visitor.key)).texts() == ["Go", "First half, second half."]


async def test_runserver_serves_sockets_and_static_files(new_server, model):
    server = new_server(PYTHONUNBUFFERED="1")
    await server.command("migrate")
    server.port = free_port()
    await server.start(str(ROOT / "manage.py"), "runserver", "--noreload", port_flag=())
    assert (await (await server.chat("openai", model.gateway_parameters())).say("Hi"))[
        "status"
    ] == "ok"
    assert (await server.http.get(f"{server.url}/static/admin/css/base.css")).status == 200


async def test_it_is_safe_by_default_and_clean_behind_https(new_server):
    server = new_server(CHATWEB_PUBLIC_URL="https://chat.example/")
    assert "no issues" in await server.command("check", "--deploy", "--fail-level=WARNING")
    await server.start()
    assert (
        await server.shell(
            "from django.conf import settings; print(settings.DEBUG, User.objects.count())"
        )
        == "False 0"
    )
    login = await server.http.get(f"{server.url}/admin/login/", headers={"Host": "chat.example"})
    assert "Secure" in login.headers["Set-Cookie"]
    plain = await server.http.get(
        f"{server.url}/admin/", headers={"X-Forwarded-Proto": "http"}, allow_redirects=False
    )
    assert plain.headers["Location"].startswith("https://")
    statuses = [
        (await server.http.get(f"{server.url}/{route}")).status
        for route in ("healthz", "readyz", "metrics", "demo/")
    ]
    assert statuses == [200, 200, 404, 404]
    assert (server.data_dir / "secret_key").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("env", "arguments", "said"),
    [
        ({"WEB_CONCURRENCY": "4"}, ["check", "--fail-level=WARNING"], "Set REDIS_URL"),
        ({"REDIS_URL": "redis://127.0.0.1:9"}, ["check", "--fail-level=WARNING"], "one SECRET_KEY"),
        ({"CHATWEB_PUBLIC_URL": "chat.example"}, ["serve"], "CHATWEB_PUBLIC_URL must look like"),
        ({"CHATWEB_DEBUG": "maybe"}, ["serve"], "must be true or false"),
        ({}, ["serve", "--port", "99999"], "Cannot listen"),
    ],
)
async def test_a_bad_set_up_is_named(new_server, env, arguments, said):
    with pytest.raises(AssertionError, match=said) as failure:
        await new_server(**env).command(*arguments)
    assert "Traceback" not in str(failure.value)


async def test_a_second_process_without_redis_is_warned(new_server):
    await new_server().start()
    assert "Set REDIS_URL" in (await new_server().start()).log


async def test_metrics_and_json_logs(new_server, model):
    server = await new_server(CHATWEB_METRICS_TOKEN="t", CHATWEB_JSON_LOGS="true").start()
    await (await server.chat("openai", model.gateway_parameters())).say("Hi")
    await (await server.chat("openai", model.gateway_parameters() | {"modelName": "wrong"})).say(
        "Hi"
    )
    assert (await server.http.get(f"{server.url}/metrics")).status == 401
    text = await (
        await server.http.get(f"{server.url}/metrics", headers={"Authorization": "Bearer t"})
    ).text()
    for line in (
        "chatweb_sockets 2.0",
        'chatweb_turns_total{status="ok",vendor="openai"} 1.0',
        'chatweb_vendor_errors_total{code="unavailable",vendor="openai"} 1.0',
        'chatweb_first_token_seconds_count{vendor="openai"} 1.0',
    ):
        assert line in text
    entries = [json.loads(line) for line in server.log.splitlines() if line.startswith("{")]
    assert (entries[0]["vendor"], entries[0]["code"]) == ("openai", "unavailable")


def test_keys_stay_out_of_logs():
    record = logging.makeLogRecord(
        {"msg": "Not Found: /www/web-chat-clients/wky_abc1?api-key=oky_def2"}
    )
    assert logs.Formatter().format(record).endswith("/wky_...?api-key=oky_...")


@pytest.mark.parametrize(
    ("peer", "forwarded", "expected"),
    [
        ("198.51.100.1", ["203.0.113.9"], "198.51.100.1"),
        ("10.0.0.2", ["1.1.1.1", "203.0.113.9", "10.0.0.3"], "203.0.113.9"),
        ("10.0.0.2", ["nonsense"], "10.0.0.2"),
        ("10.0.0.2", ["198.51.100.7:51230", "10.0.0.3:443"], "198.51.100.7"),
        ("10.0.0.2", ["[2001:DB8::7]:51230"], "2001:db8::7"),
        ("10.0.0.2", ['"[2001:db8::7]"'], "2001:db8::7"),
        ("10.0.0.2", ["2001:db8::7:443"], "2001:db8::7:443"),
        ("::ffff:10.0.0.2", ["::ffff:198.51.100.7", "[::ffff:10.0.0.3]:1"], "198.51.100.7"),
    ],
)
def test_only_trusted_proxies_name_the_visitor(settings, peer, forwarded, expected):
    settings.CHATWEB_TRUSTED_PROXIES = ["10.0.0.0/24"]
    assert visitor_address(peer, forwarded) == expected


async def test_a_forwarded_address_with_a_port_is_limited(new_server, model):
    server = await new_server(CHATWEB_SOCKETS_PER_ADDRESS="1").start()
    session = await server.session(await server.client("openai", model.gateway_parameters()))
    codes = []
    for address in ("198.51.100.7:51230", "198.51.100.8:51230", "198.51.100.7:51231,"):
        visitor = await server.connect(**{"X-Forwarded-For": address})
        with contextlib.suppress(ConnectionError):  # it may be closed already
            await visitor.hello(session["accessKey"])
        codes.append((await visitor.until(lambda v=visitor: v.frames))[0].get("code"))
    assert codes == [None, None, "too_many_sockets"]


async def test_probes_are_answered_whatever_host_they_name(new_server):
    server = await new_server(
        ALLOWED_HOSTS="other.example",
        CHATWEB_PUBLIC_URL="https://shop.example/support/chat",
        CHATWEB_METRICS_TOKEN="t",
    ).start()

    async def status(route, **headers):
        headers = {"Host": "10.1.2.3:8000", "X-Forwarded-Proto": "http", **headers}
        url = f"{server.url}/{route}"
        return (await server.http.get(url, headers=headers, allow_redirects=False)).status

    for route in ("healthz", "readyz", "support/chat/readyz"):
        assert await status(route) == 200
    assert (await status("metrics"), await status("metrics", Authorization="Bearer t")) == (
        401,
        200,
    )
    assert (await status("admin/login/"), await status("admin/healthz")) == (400, 400)

    line = re.search("^HEALTHCHECK CMD (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[1]
    arguments = json.loads(line.replace(":8000", f":{server.port}"))[1:]
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        env = {"http_proxy": f"http://127.0.0.1:{refusing.getsockname()[1]}"}
        check = await asyncio.create_subprocess_exec(sys.executable, *arguments, env=env)
        assert await check.wait() == 0


async def test_a_mounted_chatweb_answers_probes_too(settings, async_client):
    class Project:
        urlpatterns = [path("chat/", include("chatweb.routes"))]

    settings.ROOT_URLCONF, settings.ALLOWED_HOSTS = Project, ["shop.example"]
    settings.MIDDLEWARE = [
        "chatweb.proxy.answer_probes",
        "django.middleware.common.CommonMiddleware",
    ]
    statuses = [(await async_client.get(url)).status_code for url in ("/chat/healthz", "/healthz")]
    assert statuses == [200, 400]


def test_the_images_pg_dump_matches_the_server_in_compose():
    [client] = re.findall(r"postgresql-client-(\d+)", (ROOT / "Dockerfile").read_text())
    assert re.findall(r"image: postgres:(\d+)", (ROOT / "compose.yaml").read_text()) == [client]


async def a_chat_with_a_file(server, model):
    visitor = await server.chat(
        "openai",
        model.gateway_parameters(),
        {"extraContext": "Context"},
        look={"inputModes": ["Document"]},
    )
    await visitor.say(
        "Read", attachments=[(await server.upload(visitor.key, "a.pdf", documents.pdf()))["id"]]
    )
    return visitor


async def still_whole(server, visitor, model):
    back = await server.visit(visitor.key)
    assert back.messages == visitor.messages
    assert (await back.say("Again"))["status"] == "ok"
    context, question = (message["content"] for message in model.received[-1]["messages"][:2])
    assert (context, "Ferns like shade" in question) == ("Context", True)


async def test_a_lost_key_is_named_and_a_rotated_one_is_no_longer_needed(new_server, model):
    old = await new_server(SECRET_KEY=OLD_KEY).start()
    visitor = await a_chat_with_a_file(old, model)
    await old.stop()

    new = await new_server(SECRET_KEY=NEW_KEY).start()
    assert "SECRET_KEY is not the one it was written with" in new.log
    assert (await new.visit(visitor.key)).frames[0]["code"] == "storage"
    with pytest.raises(AssertionError, match="SECRET_KEY_FALLBACKS"):
        await new.command("rotate_keys")
    await new.command("rotate_keys", SECRET_KEY_FALLBACKS=OLD_KEY)
    await still_whole(new, visitor, model)


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
async def test_a_backup_of_a_running_server_restores(
    new_server, model, postgres, tmp_path, database
):
    urls = [postgres.new_database() if database == "postgresql" else "" for _ in range(2)]
    server = await new_server(DATABASE_URL=urls[0]).start()
    visitor = await a_chat_with_a_file(server, model)
    await server.command("backup", str(tmp_path / "backup.tar.gz"))
    await server.stop()
    shutil.rmtree(server.data_dir)

    with tarfile.open(tmp_path / "backup.tar.gz") as archive:
        archive.extractall(tmp_path / "restored", filter="data")
    if database == "postgresql":
        restore = await asyncio.create_subprocess_exec(
            program("pg_restore"), "-d", urls[1], tmp_path / "restored/postgres.dump"
        )
        assert await restore.wait() == 0
    await still_whole(await new_server("restored", DATABASE_URL=urls[1]).start(), visitor, model)


@pytest.mark.slow
async def test_a_backup_connects_with_the_urls_options(new_server, tmp_path):
    async with PostgresOverTls() as postgres:
        server = new_server(DATABASE_URL=postgres.new_database())
        await server.command("create_api_key", "backed up")
        await server.command("backup", str(tmp_path / "backup.tar.gz"))
    with tarfile.open(tmp_path / "backup.tar.gz") as archive:
        assert b"chatweb_clients_apikey" in archive.extractfile("postgres.dump").read()
