"""The owner's test chat: what it explains, and what it leaves alone."""

import contextlib
import html

import aiohttp
import pytest

from tests.support.desk import HANDOFF, ask
from tests.support.receiver import Receiver
from tests.support.scripted import Scripted, completion, failure, in_turn
from tests.support.server import PASSWORD
from tests.support.waiting import eventually

from .test_tool_loop import calling, model_at, with_page

LEFT = """
from django.utils import timezone
from chatweb.clients.models import ChatClient
client = ChatClient.objects.get(pk='{}')
hours = (client.sessions.get(trial=True).expires_at - timezone.now()).total_seconds() / 3600
print(sum(client.daily_counts.values_list('messages', flat=True)), client.cases.count(), round(hours))
"""


class Owner:
    def __init__(self, server, http):
        self.server, self.http = server, http

    async def post(self, path, **form):
        token = next(c.value for c in self.http.cookie_jar if "csrf" in c.key)
        url = f"{self.server.url}/admin/{path}"
        return await self.http.post(url, data=form | {"csrfmiddlewaretoken": token})

    async def tries(self, client):
        key = (await (await self.post(f"chatweb/trial/{client}/")).json())["key"]
        return await self.server.visit(key)

    async def explanations(self, client):
        answer = await self.http.get(f"{self.server.url}/admin/chatweb/trial/{client}/explain/")
        return [html.unescape(item["html"]) for item in (await answer.json())["explanations"]]


@pytest.fixture
async def owner(server):
    async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as http:
        await http.get(f"{server.url}/admin/login/")
        owner = Owner(server, http)
        await owner.post("login/", username="owner", password=PASSWORD, next="/healthz")
        yield owner


async def test_a_failure_a_fallback_and_a_tool_are_explained_to_the_owner_only(
    server, scripted, owner
):
    async with Scripted() as second:
        fallback = await server.gateway("openai", model_at(second))
        first = model_at(scripted, apiKey="sk-very-secret")
        client = await server.client("openai", first, fallbackGatewayId=fallback, history="none")
        scripted.reply = failure(401, "No key sk-very-secret")
        second.reply = in_turn(calling("find_order", "1042"), completion("Shipped."))
        trial = await owner.tries(client)
        await with_page(trial, trial.say("Where is it?"), {"status": "on the van"})
        visitor = await server.visit((await server.session(client))["accessKey"])
        second.reply = completion("Second.")
        await visitor.say("Mine is private")
    [explained] = await owner.explanations(client)
    for words in (
        "What happened: fallback, 1 tool call",
        "refused the credentials",
        "No key [secret]",
        "<code>find_order</code> worked",
        '{"id": "1042"}',
        "on the van",
    ):
        assert words in explained
    assert "credentials" not in str(trial.frames) + str(visitor.frames)


async def test_a_trial_is_not_counted_filed_or_announced_until_it_asks(server, model, owner):
    client = await server.client(
        "openai",
        model.gateway_parameters(),
        limits={"messagesPerDay": 1},
        history="review",
        handoff=HANDOFF,
    )
    with contextlib.closing(Receiver()) as receiver:
        events = ["message.created", "handoff.requested"]
        hook = await server.api("POST", "webhooks", {"url": receiver.url, "events": events})
        trial = await owner.tries(client)
        for text in ("test one", "test two"):
            assert (await trial.say(text))["status"] == "ok"
        visitor = await server.visit((await server.session(client))["accessKey"])
        assert (await visitor.say("real"))["status"] == "ok", "the day's one message was left"
        await eventually(lambda: "real" in receiver.texts())

        async def counted():
            return (left := (await server.shell(LEFT.format(client))).split())[0] != "0" and left

        assert await eventually(counted, 30) == ["1", "1", "2"]
        assert "test" not in str(receiver.texts())
        await ask(trial)
        await eventually(lambda: "handoff.requested" in str(receiver.accepted))
        await server.api("DELETE", f"webhooks/{hook['id']}")
