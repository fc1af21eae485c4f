"""From real chats to the owner's files."""

import csv
import io
import re

import aiohttp
import pytest

from tests.knowledge.shop import shop
from tests.support.desk import HANDOFF, Desk, ask
from tests.support.scripted import completion, failure, in_turn
from tests.support.server import PASSWORD
from tests.support.waiting import eventually

THUMBS = {"allowFeedback": True}
HEAPS = "resolved_confirmed", "resolved_assumed", "answered_rated_bad", "unanswered", "handed_over"
SECRET = "xylophonequokka"


class Owner:
    def __init__(self, server, http):
        self._url, self._http = f"{server.url}/admin", http

    async def log_in(self):
        token = re.search(r'csrfmiddlewaretoken" value="(\w+)', await self._get("login/"))[1]
        form = {"username": "owner", "password": PASSWORD, "csrfmiddlewaretoken": token}
        await self._http.post(f"{self._url}/login/", data=form, allow_redirects=False)

    async def _get(self, path, **query):
        async with self._http.get(f"{self._url}/{path}", params=query) as answer:
            assert answer.status == 200
            return await answer.text("utf-8-sig")

    async def read(self, client, **query):
        return await self._get("reports/", client=client, days=2, **query)

    async def table(self, client, name):
        return list(csv.DictReader(io.StringIO(await self.read(client, csv=name))))

    async def sees(self, client, **wanted):
        """Heaps that are not named are empty."""
        wanted, seen = dict.fromkeys(HEAPS, 0) | wanted, {}

        async def counted():
            days = await self.table(client, "days")
            seen.update({name: sum(int(day[name] or 0) for day in days) for name in wanted})
            return seen == wanted

        try:
            await eventually(counted, 20)
        finally:
            assert seen == wanted


@pytest.fixture
async def log_in():
    async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as http:

        async def as_owner(server):
            await (owner := Owner(server, http)).log_in()
            return owner

        yield as_owner


async def asks(server, client, text):
    visitor = await server.visit((await server.session(client))["accessKey"])
    await visitor.say(text)
    return visitor


async def thumb(visitor, which, **more):
    reply = visitor.messages[-1]["id"]
    answer = await visitor.request("feedback", messageId=reply, thumb=which, **more)
    assert answer["type"] == "ack"


@pytest.mark.parametrize("history", ["private", "none"])
async def test_chats_are_counted_and_their_text_is_nowhere(server, log_in, history):
    knowledge = {"knowledgeCollectionId": await shop(server)}
    client = await server.client("knowledge", knowledge, THUMBS, history=history, handoff=HANDOFF)
    liked, changed, _, missed, passed = [
        await asks(server, client, "How much is delivery?") for _ in range(5)
    ]
    await thumb(liked, "up")
    await thumb(changed, "up")
    await thumb(changed, "down", comment=SECRET)
    await thumb(missed, "up")
    await missed.say(SECRET)
    await ask(passed)
    await Desk(server, passed).say("Hello")

    owner = await log_in(server)
    counts = {"conversations": 5, "found_nothing": 1, "thumbs_up": 2, "thumbs_down": 1}
    await owner.sees(client, **dict.fromkeys(HEAPS, 1), **counts, requests_answered=1)
    [used] = await owner.table(client, "documents")
    assert (used["document"], used["answers"]) == ("faq.md", "5")
    for table in ("", "days", "costs", "documents"):
        report = await owner.read(client, csv=table)
        assert SECRET not in report
        assert "How much" not in report
    disk = b"".join(path.read_bytes() for path in server.data_dir.rglob("*") if path.is_file())
    assert (b"faq.md" in disk, SECRET.encode() in disk) == (True, False)
    assert SECRET not in server.log


@pytest.mark.parametrize("strategy", ["", "toolCall"])
async def test_a_grounded_model_that_finds_nothing_is_unanswered(
    server, log_in, scripted, strategy
):
    scripted.reply = completion("As it says.")
    model = {"baseAddress": scripted.address, "modelName": "any", "queryStrategy": strategy}
    client = await server.client("openai", model | {"knowledgeCollectionId": await shop(server)})
    for text in ("quantum chromodynamics", "hello", "Do you ship abroad?"):
        await asks(server, client, text)
    owner = await log_in(server)
    await owner.sees(client, unanswered=1, resolved_assumed=2)
    assert [row["answers"] for row in await owner.table(client, "documents")] == ["1"]


async def test_a_retry_makes_up_for_a_failure_and_a_fallback_has_its_own_tokens(
    server, log_in, scripted
):
    def spending(tokens):
        return completion(usage={"prompt_tokens": tokens, "completion_tokens": 1})

    model = {"baseAddress": scripted.address, "modelName": "any"}
    second = {"name": "Second", "vendor": "openai", "parameters": model}
    fallback = (await server.api("POST", "ai-gateways", second))["aiGatewayId"]
    client = await server.client("openai", model, fallbackGatewayId=fallback)
    down = failure(401, "No")
    scripted.reply = in_turn(spending(10), down, spending(200), down)
    visitor = await asks(server, client, "one")
    await visitor.say("two")
    assert (await visitor.say("three"))["status"] == "error"
    owner = await log_in(server)
    await owner.sees(client, unanswered=1, tokens_in=210)
    spent = {row["gateway"]: row["tokens_in"] for row in await owner.table(client, "costs")}
    assert spent == {"openai gateway": "10", "Second": "200"}
    scripted.reply = completion()
    assert (await visitor.turn("retry"))["status"] == "ok"
    await owner.sees(client, resolved_assumed=1)
