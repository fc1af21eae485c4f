"""Random series of what visitors do, over several tabs, against a model of what must result."""

import asyncio
import uuid

from hypothesis import given, settings
from hypothesis import strategies as st

TABS = 3
ACTIONS = [
    "send",
    "send",
    "send and vanish",
    "resend",
    "stop",
    "clear",
    "disconnect",
    "reconnect",
    "reload",
]


class Run:
    def __init__(self, servers, key):
        self.servers, self.key = servers, key
        self.tabs = [None] * TABS
        self.sent = []
        self.expected = []

    async def tab(self, number, resume=True):
        old = self.tabs[number]
        if old is None or old.closed:
            # Each time through the other process.
            self.servers = self.servers[::-1]
            self.tabs[number] = await self.servers[0].visit(self.key, old if resume else None)
        return self.tabs[number]

    async def step(self, action, number):
        tab = await self.tab(number)
        if action.startswith("send"):
            text = uuid.uuid4().hex
            self.sent.append(text)
            self.expected.append(text)
            if action == "send and vanish":
                await tab.socket.send_json({"type": "send", "id": text, "text": text})
                await tab.close()
                tab = await self.tab(number)
            assert (await tab.request("send", id=text, text=text))["type"] == "ack"
        elif action == "resend" and self.sent:
            assert (await tab.request("send", id=self.sent[0], text="Changed"))["type"] == "ack"
        elif action in ("stop", "clear"):
            assert (await tab.request(action))["type"] == "ack"
            self.expected = [] if action == "clear" else self.expected
        elif action != "resend":
            await tab.close()
            if action != "disconnect":
                await self.tab(number, resume=action == "reconnect")

    async def check(self, model):
        last = uuid.uuid4().hex
        await (await self.tab(0)).say(last)
        fresh = await self.servers[0].visit(self.key)
        await fresh.until(lambda: last in "".join(fresh.texts("bot")) and not fresh.state)
        for number in range(TABS):
            tab = await self.tab(number)
            await tab.until(lambda tab=tab: tab.view == fresh.view)
        assert fresh.texts("user") == [*self.expected, last]
        turns = [message["turn"] for message in fresh.messages if message["role"] == "bot"][:-1]
        assert turns == [text for text in self.expected if text in turns]
        asked = [body["messages"][-1]["content"][-32:] for body in model.received]
        assert [text for text in asked if text in self.sent] == [
            text for text in self.sent if text in asked
        ]


async def test_whatever_visitors_do_every_tab_ends_with_each_message_once(stack, model):
    model.pace = 0.02
    client = await stack[0].client("openai", model.gateway_parameters())
    loop = asyncio.get_running_loop()

    async def play(steps):
        run = Run(stack, (await stack[0].session(client))["accessKey"])
        for action, number in steps:
            await run.step(action, number)
        await run.check(model)
        for server in stack:
            await server.dismiss_visitors()

    @settings(max_examples=25)
    @given(
        st.lists(
            st.tuples(st.sampled_from(ACTIONS), st.integers(0, TABS - 1)), min_size=4, max_size=16
        )
    )
    def explore(steps):
        asyncio.run_coroutine_threadsafe(play(steps), loop).result()

    await asyncio.to_thread(explore)
