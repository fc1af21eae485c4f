"""What the owner does to many rows must not cost the visitors anything."""

import asyncio

from chatweb.conversations.cluster.patrol import ROUND_SECONDS

WRITTEN = "print(sorted(Conversation.objects.values_list('active_at', flat=True)))"


async def test_editing_a_gateway_writes_nothing_for_silent_chats(new_server, sandbox):
    server = await new_server().start()
    greeted = await server.chat("indigo", sandbox.indigo.gateway_parameters())
    await greeted.idle()
    silent = await server.chat("openai", sandbox.openai.gateway_parameters())
    before = await server.shell(WRITTEN)
    assert before.count("datetime(") == 1
    for visitor, parameters in ((greeted, {}), (silent, {"modelName": "another"})):
        gateway = (await server.api("GET", f"web-chat-client/{visitor.client}"))["aiGateway"]["id"]
        await server.api(
            "PATCH", f"ai-gateways/{gateway}", {"name": "New", "parameters": parameters}
        )
    await asyncio.sleep(ROUND_SECONDS + 1)
    assert await server.shell(WRITTEN) == before
    await silent.say("Hi")
    assert sandbox.openai.received[0]["model"] == "another"
