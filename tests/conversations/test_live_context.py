"""A session's `contextLocation`."""

import pytest

from tests.support.scripted import Reply, in_turn

NOTES = "from chatweb.clients.models import *; print(*ChatClient.objects.get(pk='{}').gateway.failures.all())"


async def chat(server, model, scripted):
    session = {"extraContext": "Gold member.", "contextLocation": f"{scripted.address}/c?token=t0k"}
    return await server.chat("openai", model.gateway_parameters(), session=session)


def instruction(model):
    return model.received[-1]["messages"][0]["content"]


async def test_it_is_loaded_at_each_message_and_never_shown(server, model, scripted):
    scripted.reply = in_turn(Reply([b"Basket: 1 rake"]), Reply([b"Basket: 2 rakes"]))
    visitor = await chat(server, model, scripted)
    for expected in ("Basket: 1 rake", "Basket: 2 rakes"):
        await visitor.say("hello")
        assert f"Gold member.\n\n{expected}" in instruction(model)
    assert "1 rake" not in instruction(model)
    assert not any(word in str(visitor.frames) for word in ("rake", "t0k"))


@pytest.mark.parametrize(
    ("encoding", "named"), [("utf-8-sig", ""), ("utf-16", ""), ("cp1252", "; charset=windows-1252")]
)
async def test_any_encoding_reads_alike(server, model, scripted, encoding, named):
    headers = {"Content-Type": f"text/plain{named}"}
    scripted.reply = Reply(["Größe: 5 €".encode(encoding)], headers=headers)
    await (await chat(server, model, scripted)).say("hello")
    assert "Gold member.\n\nGröße: 5 €" in instruction(model)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Reply([b"Secret trace"], 500), "It answered HTTP 500."),
        (Reply([b"x" * 200_001]), "The reply is over 200000 bytes."),
        (Reply(then="stall"), "It took over 5 seconds."),
    ],
)
async def test_the_visitor_is_answered_without_it(server, model, scripted, reply, cause):
    scripted.reply = reply
    visitor = await chat(server, model, scripted)
    for _ in range(1 if reply.then == "stall" else 2):
        assert (await visitor.say("hello"))["status"] == "ok"
    assert instruction(model).endswith("Gold member.")
    notes = await server.shell(NOTES.format(visitor.client))
    assert notes == f"A session's contextLocation was left out. {cause}"
