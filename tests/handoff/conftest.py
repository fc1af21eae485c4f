import pytest

from tests.support.desk import HANDOFF
from tests.support.scripted import completion


@pytest.fixture
def chat(scripted):
    """A visitor of a new client that offers a person, in front of the scripted model."""
    scripted.reply = completion("Fine.")

    async def start(server, **client):
        parameters = {"baseAddress": scripted.address, "modelName": "any"}
        return await server.chat("openai", parameters, **{"handoff": HANDOFF, **client})

    return start
