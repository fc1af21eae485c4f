"""One bad turn is harmless to the others."""

from tests.support.scripted import Reply, events

OK = Reply([events({"choices": [{"delta": {"content": "Fine"}, "finish_reason": "stop"}]})])


def model_at(scripted, **more):
    return {"baseAddress": scripted.address, "modelName": "m", **more}


async def test_keep_alive_comments_count_as_life(server, scripted):
    scripted.reply = Reply([b": processing\n\n", 0.3] * 10 + OK.chunks)
    visitor = await server.chat("openai", model_at(scripted, timeout=2))
    assert (await visitor.say("Think hard"))["status"] == "ok"
