"""Makes this release's archive in tests/fixtures: python -m tests.releases.make

It uses a real server as an owner and visitors would, and then runs `chatweb backup`. To store a new
kind of thing, add a step to `Shop.STEPS`, and name what shows it: a route in `api`, an address in
`files`, an admin page in `pages`, or a model in `stored.NOT_IN_THE_API`. A table that stays empty
is an error.
"""

import asyncio
import contextlib
import hashlib
import importlib
import io
import json
import re
import sys
import tarfile
import tempfile
import time
import tomllib
import uuid
from pathlib import Path

import aiohttp

from chatweb import paths
from chatweb.sandbox.standins.server import Sandbox
from chatweb.webhooks.events import EVENTS
from tests.sites.website import Website, page
from tests.support import documents
from tests.support.desk import HANDOFF, Desk, ask, write
from tests.support.receiver import Receiver
from tests.support.server import PASSWORD, Server
from tests.support.waiting import eventually

from . import stored
from .admin import Admin

MAY_BE_EMPTY = {
    "chatweb_knowledge.Leftover": "erased within seconds",
    "chatweb_knowledge.Embedding": "needs a model, and is made anew from the passages",
}
LAST_WORDS = "Said while no jobs ran."


class Shop:
    STEPS = (
        "webhook knowledge gateways histories several long_history uploads forms handoff keys "
        "log_in set_up logo tag prices missed_questions"
    )

    def __init__(self, server, model, receiver, website):
        self.server, self.model, self.receiver, self.website = server, model, receiver, website
        # What the archive must show when it is opened.
        self.api = ["ai-gateways", "web-chat-client", "collections", "webhooks", "inbox"]
        self.files = []
        self.pages = {}
        self.visitors = []
        self.expected = {}

    async def post(self, route, body=None, **options):
        return await self.server.api("POST", route, body, **options)

    async def chat(self, name, look=None, **fields):
        body = {"name": name, "aiGatewayId": self.gateway, "clientParameters": look, **fields}
        client = (await self.post("web-chat-client", body))["id"]
        self.api += [f"web-chat-client/{client}", f"web-chat-client/{client}/sessions"]
        who = {"tag": name, "extraContext": "Owns a fern.", "profile": {"name": "Åse"}}
        session = await self.server.session(client, **who)
        visitor = await self.server.visit(session["accessKey"])
        visitor.client, visitor.session = client, session["sessionId"]
        if fields.get("history") != "none":
            self.visitors.append(visitor)
        return visitor

    async def say(self, visitor, text, **more):
        assert (await visitor.say(text, **more))["status"] == "ok", visitor.frames[-3:]

    async def do(self, visitor, kind, **fields):
        answer = await visitor.request(kind, **fields)
        assert answer["type"] == "ack", answer

    async def webhook(self):
        events = [event for event in EVENTS if event != "message.created"]
        hook = await self.post(
            "webhooks", {"name": "Desk", "url": self.receiver.url, "events": events}
        )
        self.expected["webhook"] = hook
        self.api.append(f"webhooks/{hook['id']}/deliveries")

    async def knowledge(self):
        self.collection = (await self.post("collections", {"name": "Garden"}))["id"]
        route = f"collections/{self.collection}"
        pairs = "Q: Where do ferns grow?\nA: Ferns like shade.\n\nQ: Postage?\nA: It is free."
        await self.post(f"{route}/documents", {"name": "Questions", "text": pairs})
        file = aiohttp.FormData()
        file.add_field("file", documents.word(), filename="Care.docx")
        await self.post(f"{route}/documents", data=file)
        self.website.pages = {
            "/": page("Welcome", links=["/moss"]),
            "/moss": page("Moss", "Moss wants rainwater."),
        }
        await self.post(f"{route}/sites", {"url": self.website.url})

        async def imported():
            return (await self.server.api("GET", f"{route}/sites"))[0]["status"] == "ready"

        await eventually(imported, 60)
        listed = await self.server.api("GET", f"{route}/documents")
        self.api += [f"{route}/sites", *(f"{route}/documents/{d['id']}" for d in listed)]
        self.expected["searches"] = {route: {"shade": "Ferns like", "rainwater": "Moss wants"}}

    async def gateways(self):
        function = {
            "name": "find_order",
            "description": "Status of an order.",
            "callbackUrl": self.receiver.url,
            "headers": {"Authorization": "Bearer the-shops-own"},
            "contentFormat": {"id": "the order's number"},
        }
        on_page = {"name": "set_theme", "description": "Changes the page's theme."}
        parameters = self.model.gateway_parameters()
        tools = {
            "protocolFunctions": [function],
            "tools": [{"type": "function", "function": on_page}],
        }
        self.gateway = await self.server.gateway(
            "openai", parameters | tools | {"allowForms": True}
        )
        broken = await self.server.gateway("openai", parameters | {"apiKey": "wrong"})
        visitor = await self.chat("Fallback", aiGatewayId=broken, fallbackGatewayId=self.gateway)
        await self.say(visitor, "Where is order 7?")
        assert visitor.blocks("tool_call"), visitor.messages
        answers = await self.server.gateway("knowledge", {"knowledgeCollectionId": self.collection})
        visitor = await self.chat("Answers", aiGatewayId=answers, history="review")
        await self.say(visitor, "Where do ferns grow?")
        await self.say(visitor, "Can I rent a tractor?")
        self.asker = visitor

    async def histories(self):
        look = {
            "allowFeedback": True,
            "suggestionButtons": [{"label": "Ferns", "prompt": "Tell me about ferns"}],
            "teasers": [{"text": "Need a hand?"}],
        }
        for history in ("private", "none", "review"):
            more = {"retentionDays": 30} if history == "review" else {}
            visitor = await self.chat(history, look, history=history, allowAnonymous=True, **more)
            await self.say(visitor, "Crème brûlée, 你好")
            reply = visitor.messages[-1]["id"]
            await self.do(visitor, "feedback", messageId=reply, thumb="down", comment="Too short")
        route = f"web-chat-client/{visitor.client}/sessions/{visitor.session}/messages"
        await self.post(route, {"id": "shipped", "text": "Your order has **shipped**."})

    async def several(self):
        first = await self.chat("Several", {"allowConversations": True, "allowFeedback": True})
        await self.say(first, "About ferns")
        await self.do(first, "feedback", messageId=first.messages[-1]["id"], thumb="up")
        second = await self.server.visit(first.key, conversation="new")
        second.client = first.client
        await self.say(second, "About moss")
        self.visitors.append(second)

    async def long_history(self):
        visitor = await self.chat("Long")
        for number in range(70):
            await self.say(visitor, f"Message {number}")

    async def uploads(self):
        visitor = await self.chat(
            "Uploads", {"inputModes": ["Image", "Document"]}, history="review"
        )
        files = {"fern.png": documents.picture(), "Ø.txt": b"The receipt says 42."}
        ids = [(await self.server.upload(visitor.key, *file))["id"] for file in files.items()]
        await self.say(visitor, "See these", attachments=ids)
        self.files += [f"api/v1/inbox/{visitor.conversation}/files/{id}" for id in ids]

    async def forms(self):
        form = {"fields": [{"name": "mail", "label": "E-mail", "kind": "email", "required": True}]}
        visitor = await self.chat("Forms", {"form": form}, history="review")
        await self.do(visitor, "submit", values={"mail": "ase@example.com"})
        await self.say(visitor, "Please call me")
        assert visitor.blocks("form"), visitor.messages

    async def handoff(self):
        hours = {"officeHours": ["Mon-Sun 0:00-24:00"], "timeZone": "Europe/Oslo"}
        for name in ("Closed", "With staff"):
            visitor = await self.chat(name, handoff=HANDOFF | hours)
            await self.say(visitor, "My pot arrived broken")
            await ask(visitor)
            desk = Desk(self.server, visitor)
            await desk.say("A new one is on its way.")
            await desk.say("Third time this year.", note=True)
            await write(visitor, "Thank you")
            if name == "Closed":
                await desk.do("close")
                await self.do(visitor, "rate", positive=True, comment="Quick help")
        self.desk = desk
        await self.server.shell("SavedReply.objects.create(short='hi', text='Hello, **you**.')")

    async def keys(self):
        client = self.visitors[0].client
        limits = "--scope", "manage", "--client", client
        key = (await self.server.command("create_api_key", "shop", *limits)).strip()
        other = self.visitors[1].client
        routes = {f"web-chat-client/{client}": 200, f"web-chat-client/{other}": 404, "inbox": 403}
        self.expected["keys"] = {key: routes}

    async def log_in(self):
        self.admin = await Admin(self.server).log_in(PASSWORD)

    async def set_up(self):
        await self.admin.post(f"setup/{uuid.uuid4()}/site/", address=self.website.url)

    async def logo(self):
        await self.server.shell(
            "from chatweb.clients import logos; from chatweb.files.reading import read_logo; "
            "from tests.support.documents import picture; "
            f"logos.store(ChatClient.objects.get(pk={self.asker.client!r}), read_logo(picture()))"
        )
        self.files.append(f"c/{self.asker.client}/logo")

    async def tag(self):
        url, site = f"{self.server.url}/talk/v1/config", {"Origin": self.website.url}
        async with self.server.http.post(url, json={"key": self.asker.key}, headers=site) as answer:
            assert answer.status == 200, await answer.text()
        self.pages[f"setup/progress/?client={self.asker.client}"] = {self.website.url: True}

    async def prices(self):
        prices = {"input_price": "0.15", "output_price": "2.5", "currency": "NOK"}
        await self.admin.post(f"reports/prices/{self.gateway}/", **prices)
        self.pages["reports/"] = {"Cost in NOK": True, "Most used documents": True, "Garden": True}

    async def missed_questions(self):
        """One is answered, one is dismissed, and the tractor stays."""
        query = f"?client={self.asker.client}"

        async def miss(question):
            await self.say(self.asker, question)
            listed = await self.admin.get(f"questions/{query}")
            return re.search(r'name="lines" value="(\d+)"', listed.partition(question)[2])[1]

        question = "Any vouchers?"
        pair = {"question": question, "answer": "Vouchers cost 10.", "collection": self.collection}
        await self.admin.post(f"questions/answer/{query}", lines=await miss(question), **pair)
        await self.admin.post(f"questions/dismiss/{query}", lines=await miss("Sing opera?"))
        await self.admin.post(f"checks/{self.collection}/change/", question="Zebra xylophone?")
        checks = f"checks/{self.collection}/"

        async def checked():
            return "data-running" not in await self.admin.get(checks)

        await eventually(checked, 60)
        self.pages[f"questions/{query}"] = {"tractor": True, "vouchers": False, "opera?": False}
        self.pages[checks] = {"1 broken": True, "1 of 2 passing": True}

    async def leave_a_job_waiting(self):
        hook = f"webhooks/{self.expected['webhook']['id']}"

        async def pending():
            return await self.server.api("GET", f"{hook}/deliveries?status=pending")

        async def all_sent():
            return not await pending()

        await eventually(all_sent)
        await self.restart_without_jobs()
        await self.server.api("PATCH", hook, {"events": list(EVENTS)})
        await self.desk.say(LAST_WORDS)
        await eventually(pending)
        self.expected["waiting"] = LAST_WORDS

    async def restart_without_jobs(self):
        await self.server.dismiss_visitors()
        await self.server.stop()
        self.server.env["CHATWEB_RUN_JOBS"] = "false"
        await self.server.start()

    async def shown(self):
        server = self.server
        self.api += [f"inbox/{case['id']}" for case in await server.api("GET", "inbox")]
        chats, files = [], {}
        for old in self.visitors:
            visitor = await server.visit(old.key, conversation=old.conversation)
            seen = {"messages": visitor.messages, "state": visitor.state}
            chats.append({"client": old.client, "key": old.key, "id": old.conversation, **seen})
        for route in self.files:
            status, body = await stored.download(server, route)
            assert status == 200, (route, body)
            files[route] = hashlib.sha256(body).hexdigest()
        await self.admin.expect(self.pages)
        api = {route: await server.api("GET", route) for route in self.api}
        return self.expected | {
            "apiKey": server.api_key,
            "api": api,
            "chats": chats,
            "files": files,
            "pages": self.pages,
        }


async def make(archive, folder, seconds_ago=0):
    server = Server(folder / "shop", **stored.environment(seconds_ago))
    async with contextlib.AsyncExitStack() as stack:
        model = (await stack.enter_async_context(Sandbox().running())).openai
        model.pace = 0
        receiver = stack.enter_context(contextlib.closing(Receiver()))
        website = stack.enter_context(contextlib.closing(Website()))
        stack.push_async_callback(server.close)
        await server.start()
        await server.add_admin()
        shop = Shop(server, model, receiver, website)
        for step in Shop.STEPS.split():
            await getattr(shop, step)()
        await shop.leave_a_job_waiting()
        expected = await shop.shown()
        await server.dismiss_visitors()
        await server.stop()
        assert "Traceback" not in server.log, server.log
        expected["tables"] = await stored.tables(server)
        await server.command("backup", str(folder / "backup.tar.gz"))
    empty = {label for label, count in expected["tables"]["counts"].items() if not count}
    assert empty <= set(MAY_BE_EMPTY), f"No step stores anything in {empty - set(MAY_BE_EMPTY)}."
    expected |= {"madeAt": time.time() - seconds_ago, "password": PASSWORD}
    _add_expected(folder / "backup.tar.gz", json.dumps(expected).encode(), archive)


def _add_expected(backup, expected, archive):
    with tarfile.open(backup) as old, tarfile.open(archive, "x:gz") as new:
        for member in old:
            new.addfile(member, old.extractfile(member))
        member = tarfile.TarInfo("expected.json")
        member.size = len(expected)
        new.addfile(member, io.BytesIO(expected))


def main():
    version = tomllib.loads((paths.ROOT / "pyproject.toml").read_text())["project"]["version"]
    archive = stored.FIXTURES / f"release-{version.rpartition('.')[0]}.tar.gz"
    if archive.exists():
        sys.exit(f"{archive} exists, and a release's archive is never made again.")
    # It takes the developer's own database, keys and services out of the environment.
    importlib.import_module("tests.settings")
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(make(archive, Path(folder)))
    print(f"Wrote {archive}.")


if __name__ == "__main__":
    main()
