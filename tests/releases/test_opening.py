"""Archives since 0.2. They open with the clock at the moment of their making, so nothing lapses."""

import contextlib
import hashlib
import json
import tarfile
import time

import pytest

from tests.support.receiver import Receiver
from tests.support.waiting import eventually

from . import make, stored
from .admin import Admin
from .stored import as_then


@pytest.mark.timeout(300)
@pytest.mark.parametrize("archive", ["release-0.2.tar.gz"])
async def test_the_data_of_each_release_opens_whole(new_server, tmp_path, model, archive):
    await opens_whole(stored.FIXTURES / archive, new_server, tmp_path, model)


@pytest.mark.timeout(300)
async def test_an_archive_of_todays_code_opens_years_later(new_server, tmp_path, model):
    await make.make(tmp_path / "next.tar.gz", tmp_path, seconds_ago=1000 * 24 * 3600)
    model.received.clear()
    await opens_whole(tmp_path / "next.tar.gz", new_server, tmp_path, model)


async def opens_whole(archive, new_server, tmp_path, model):
    with tarfile.open(archive) as backup:
        backup.extractall(tmp_path / "data", filter="data")
    old = json.loads((tmp_path / "data/expected.json").read_text())
    # No jobs yet: the archive's addresses point at ports that are nobody's now.
    env = stored.environment(time.time() - old["madeAt"]) | {"CHATWEB_RUN_JOBS": "false"}
    server = await new_server(**env).start()
    server.api_key = old["apiKey"]

    tables = as_then(await stored.tables(server), old["tables"])
    counts, old_counts = tables.pop("counts"), old["tables"].pop("counts")
    assert [label for label, count in old_counts.items() if counts[label] < count] == []
    assert tables == old["tables"]
    for route, answer in old["api"].items():
        assert as_then(await server.api("GET", route), answer) == answer, route
    for route, digest in old["files"].items():
        assert hashlib.sha256((await stored.download(server, route))[1]).hexdigest() == digest
    for key, routes in old["keys"].items():
        for route, status in routes.items():
            assert (await stored.download(server, f"api/v1/{route}", key))[0] == status, route
    for route, searches in old["searches"].items():
        for term, found in searches.items():
            assert found in str(await server.api("POST", f"{route}/query", {"term": term}))
    admin = await Admin(server).log_in(old["password"])
    await admin.expect(old["pages"])

    here = await server.gateway("openai", model.gateway_parameters())
    for chat in old["chats"]:
        visitor = await server.visit(chat["key"], conversation=chat["id"])
        assert as_then(visitor.messages, chat["messages"]) == chat["messages"]
        assert as_then(visitor.state, chat["state"]) == chat["state"]
        await server.change_client(chat["client"], aiGatewayId=here, fallbackGatewayId=None)
        if chat["state"].get("handover"):
            await server.api("POST", f"inbox/{chat['id']}/release", {})
        visitor = await server.visit(chat["key"], conversation=chat["id"])
        assert (await visitor.say("Still there?"))["status"] == "ok"
    told = ("Owns a fern.", "Åse", "Message 69", "The receipt says 42.", "ase@example.com")
    assert [part for part in told if part not in str(model.received)] == []

    with contextlib.closing(Receiver()) as receiver:
        await server.api("PATCH", f"webhooks/{old['webhook']['id']}", {"url": receiver.url})
        await server.dismiss_visitors()
        await server.stop()
        server.env["CHATWEB_RUN_JOBS"] = "true"
        await server.start()
        await eventually(lambda: old["waiting"] in receiver.texts())
        assert receiver.got[0].verify(old["webhook"]["secret"])
    assert "Traceback" not in server.log, server.log
