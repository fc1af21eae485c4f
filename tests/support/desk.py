"""The owner's help desk, which acts through the API."""

import uuid

from .waiting import eventually

HANDOFF = {"enabled": True}


class Desk:
    def __init__(self, server, visitor=None, case=None):
        self.server = server
        self.case = case or visitor.conversation

    async def call(self, method, path="", body=None, **options):
        """Returns the status and the whole answer."""
        server = self.server
        if not server.api_key:
            await server.api("GET", "inbox")
        url = f"{server.url}/api/v1/inbox/{self.case}/{path}"
        headers = {"Authorization": f"Bearer {server.api_key}"}
        async with server.http.request(method, url, json=body, headers=headers, **options) as got:
            is_json = got.content_type == "application/json"
            return got.status, await (got.json() if is_json else got.read())

    async def view(self):
        """None where staff may not read it."""
        status, answer = await self.call("GET")
        assert status in (200, 404), answer
        return answer["data"]

    async def texts(self, part="messages"):
        return [
            "".join(block["text"] for block in message["blocks"] if block["type"] == "text")
            for message in (await self.view())[part]
            if message["role"] != "system"
        ]

    async def sees(self, text, timeout=15):
        async def seen():
            return await self.view() and any(text in said for said in await self.texts())

        await eventually(seen, timeout)

    async def say(self, text, author="Ann", **more):
        body = {"id": uuid.uuid4().hex, "text": text, "author": author, **more}
        return await self.server.api("POST", f"inbox/{self.case}/messages", body)

    async def do(self, action, **body):
        await self.server.api("POST", f"inbox/{self.case}/{action}", body)


async def ask(visitor, **fields):
    assert (await visitor.request("handoff", **fields))["type"] == "ack"
    await visitor.until(lambda: visitor.state.get("handover") == "queued")


async def write(visitor, text, **fields):
    """A message that no bot answers."""
    answer = await visitor.request("send", text=text, **fields)
    assert answer["type"] == "ack", answer
    await visitor.sees(text)
