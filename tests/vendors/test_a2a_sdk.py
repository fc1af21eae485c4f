"""Against an agent that is built on the official a2a-sdk."""

import asyncio
import contextlib

import pytest

from chatweb.events import blocks
from chatweb.events.client_frames import Page
from chatweb.events.inputs import Utterance
from chatweb.vendors.base import AttachedFile, Caller, Visitor
from chatweb.vendors.errors import VendorError
from tests.support.asgi import serving
from tests.support.waiting import eventually


class Shop:
    """Does what the message says."""

    def __init__(self):
        self.heard, self.cancelled = [], []

    async def execute(self, context, queue):
        from a2a import helpers
        from a2a.server.tasks import TaskUpdater
        from a2a.types import Part

        self.heard.append(context)
        said = context.get_user_input()
        if said == "hello":
            return await queue.enqueue_event(
                helpers.new_text_message("Hello there", context_id=context.context_id)
            )
        if not context.current_task:
            await queue.enqueue_event(helpers.new_task_from_user_message(context.message))
        task = TaskUpdater(queue, context.task_id, context.context_id)

        def saying(text):
            return task.new_agent_message([Part(text=text)])

        await task.start_work(saying("Looking it up"))
        if said == "refund":
            await task.add_artifact([Part(text="Refunds take a week.")], "policy")
            return await task.requires_input(saying("Which order?"))
        if said in ("failed", "reject", "requires_auth"):
            return await getattr(task, said)(saying("Inner trouble"))
        await task.add_artifact([Part(text="You said ")], "answer")
        if said == "crash":
            raise RuntimeError("Inner trouble")
        if said == "wait":
            await asyncio.Event().wait()
        await task.add_artifact([Part(text=said)], "answer", append=True, last_chunk=True)
        if said == "files":
            picture = Part(url="https://shop.example/a.png", media_type="image/png", filename="A")
            bill = Part(url="https://shop.example/b.pdf", filename="Bill")
            await task.add_artifact([picture, bill, helpers.new_data_part({"id": "7"})])
        return await task.complete(saying(f"You said {said}"))

    async def cancel(self, context, queue):
        from a2a.server.tasks import TaskUpdater

        self.cancelled.append(context.task_id)
        await TaskUpdater(queue, context.task_id, context.context_id).cancel()


@contextlib.asynccontextmanager
async def open_shop(version, streaming):
    from a2a import types
    from a2a.server import routes
    from a2a.server.request_handlers import DefaultRequestHandler
    from a2a.server.tasks import InMemoryTaskStore
    from starlette.applications import Starlette

    shop = Shop()

    def app(address):
        interface = types.AgentInterface(
            url=f"{address}/rpc", protocol_binding="JSONRPC", protocol_version=version
        )
        card = types.AgentCard(
            name="Shop",
            supported_interfaces=[interface],
            capabilities=types.AgentCapabilities(streaming=streaming),
            default_input_modes=["text/plain", "image/*"],
        )
        shop.handler = DefaultRequestHandler(shop, InMemoryTaskStore(), card)
        calls = routes.create_jsonrpc_routes(
            shop.handler, "/rpc", enable_v0_3_compat=version == "0.3"
        )
        return Starlette(routes=[*routes.create_agent_card_routes(card), *calls])

    async with serving(app) as address:
        shop.parameters, shop.version = {"baseAddress": address}, version
        yield shop
        await shop.handler.aclose()


@pytest.fixture(params=[("1.0", True), ("1.0", False), ("0.3", True), ("0.3", False)], ids=str)
async def shop(request):
    async with open_shop(*request.param) as shop:
        yield shop


async def test_a_conversation_keeps_its_context_and_says_nothing_twice(bare, shop):
    run = bare("a2a", shop.parameters)
    assert (await run.reply("hello")).text == "Hello there"
    assert (await run.reply("one")).text == "You said one"
    assert (await run.reply("two")).text == "You said two"
    assert len({heard.context_id for heard in shop.heard}) == 1
    assert len({heard.task_id for heard in shop.heard}) == 3


async def test_an_answer_goes_to_the_task_that_asked(bare, shop):
    run = bare("a2a", shop.parameters)
    assert (await run.reply("refund")).text == "Refunds take a week.\n\nWhich order?"
    assert (await run.reply("17")).text == "You said 17"
    await run.reply("more")
    asking, answered, later = (heard.task_id for heard in shop.heard)
    assert asking == answered != later


@pytest.mark.parametrize("fate", ["finished", "forgotten"])
async def test_a_task_that_is_gone_is_replaced(bare, shop, fate):
    run = await bare("a2a", shop.parameters).reply("one")
    run.adapter.state.task_id = shop.heard[0].task_id if fate == "finished" else "unknown"
    assert (await run.reply("two")).text == "You said two"
    assert len(shop.heard) == 2


@pytest.mark.parametrize(
    ("said", "code"),
    [
        ("failed", "unavailable"),
        ("reject", "refused"),
        ("requires_auth", "unavailable"),
        ("crash", "unavailable"),
    ],
)
async def test_failures_are_for_the_owner(bare, shop, said, code):
    run = bare("a2a", shop.parameters)
    with pytest.raises(VendorError) as raised:
        await run.reply(said)
    assert (raised.value.code, len(shop.heard)) == (code, 1)
    assert "Inner" not in run.text + raised.value.safe_detail
    assert (await run.reply("one")).text == "You said one"


async def test_files_come_after_the_text(bare, shop):
    run = await bare("a2a", shop.parameters).reply("files")
    assert run.text == "You said files"
    assert run.outputs[-2:] == [
        blocks.Image("https://shop.example/a.png", "A"),
        blocks.File("https://shop.example/b.pdf", "Bill"),
    ]


async def test_the_agent_gets_context_and_the_files_that_its_card_takes(bare, shop):
    files = {
        "i": AttachedFile("Image", "a.png", "image/png", b"\x89PNG"),
        "d": AttachedFile("Document", "a.pdf", "application/pdf", b"# Bill"),
        "a": AttachedFile("Audio", "a.wav", "audio/wav", b"RIFF"),
    }
    run = bare("a2a", shop.parameters, Visitor(extra_context="Gold"), files=files)
    run.adapter.context.caller, run.adapter.context.page = Caller("c-17"), Page("/cart", "Cart")
    await run.reply(Utterance("See", ("i", "d"), answers={"order": "7"}))
    image, document, words = shop.heard[0].message.parts
    assert (image.raw, image.media_type, words.text) == (b"\x89PNG", "image/png", "See")
    assert "# Bill" in document.text
    assert shop.heard[0].metadata == {
        "tag": "c-17",
        "extraContext": "Gold",
        "page": {"url": "/cart", "title": "Cart"},
        "answers": {"order": "7"},
    }
    with pytest.raises(VendorError) as raised:
        await run.reply(Utterance("Hear", ("a",)))
    assert (raised.value.code, len(shop.heard)) == ("refused_audio", 1)


async def test_the_connection_test_sets_nothing_going(bare, shop):
    said = await bare("a2a", shop.parameters).adapter.check()
    assert "“Shop”" in said
    assert f"A2A {shop.version}" in said
    assert shop.heard == []


@pytest.mark.parametrize("version", ["1.0", "0.3"])
async def test_stop_cancels_the_task(server, version):
    async with open_shop(version, True) as shop:
        visitor = await server.chat("a2a", shop.parameters)
        await visitor.request("send", text="wait")
        await visitor.until(lambda: visitor.texts("bot") == ["You said "])
        await visitor.request("stop")
        assert await eventually(lambda: shop.cancelled) == [shop.heard[0].task_id]
        await visitor.say("one")
        assert visitor.texts("bot") == ["You said ", "You said one"]
