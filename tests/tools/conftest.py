import contextlib

import msgspec
import pytest

from chatweb.clients.models import Gateway
from chatweb.vendors.base import Caller, Context, Passage
from chatweb.vendors.http import Http
from chatweb.vendors.openai.settings import OpenAISettings
from chatweb.vendors.tools.finding import find
from tests.support.rows import NOWHERE


@pytest.fixture
async def tools_of():
    """Saves parameters as a gateway does, and finds its tools as a turn does."""

    async def search(collection, question, limit):
        return [Passage(f"In {collection}", f"{limit} about {question}", "https://shop.test/a")]

    async with contextlib.aclosing(Http(["127.0.0.1"])) as http:

        async def found(gateway=None, tag="u1", conversation="c1", stored=None, **parameters):
            gateway = gateway or Gateway()
            gateway.configure("openai", NOWHERE | parameters)
            values = gateway.parameters | gateway.secrets | (stored or {})
            context = Context(http=http, search=search, caller=Caller(tag, "chat", conversation))
            result = await find(msgspec.convert(values, OpenAISettings), context)
            result.gateway, result.named = gateway, {tool.name: tool for tool in result.tools}
            return result

        yield found
