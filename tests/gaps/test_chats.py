"""From a real chat to the page."""

import json

from tests.knowledge.shop import shop as new_shop

LISTED = """
import json
from chatweb.clients.models import ChatClient
from chatweb.gaps import misses
found = misses.read(ChatClient.objects.get(pk='{}'))
print(json.dumps([(m.question, m.unanswered, m.comment) for m in found]))
"""


async def test_unanswered_and_thumbed_down_are_listed_and_a_withdrawn_thumb_is_not(stack):
    server, _ = stack
    parameters = {"knowledgeCollectionId": await new_shop(server)}
    visitor = await server.chat(
        "knowledge", parameters, look={"allowFeedback": True}, history="review"
    )
    for question, thumbs in {
        "Is there a zeppelin?": [],
        "How much is delivery?": [("down", "Too vague")],
        "Can I return an item?": [("down", "Oops"), ("none", "")],
    }.items():
        await visitor.say(question)
        for thumb, comment in thumbs:
            reply = visitor.messages[-1]["id"]
            await visitor.request("feedback", messageId=reply, thumb=thumb, comment=comment)
    assert json.loads(await server.shell(LISTED.format(visitor.client))) == [
        ["How much is delivery?", False, "Too vague"],
        ["Is there a zeppelin?", True, ""],
    ]
