"""Tries whether a model calls tools. None is run."""

from contextlib import aclosing

from msgspec.structs import replace

from chatweb.events.inputs import Utterance
from chatweb.vendors.base import Context
from chatweb.vendors.errors import VendorError

from . import failures, grounding, prompt
from .asking import Asking
from .draft import Draft
from .settings import OpenAISettings
from .state import OpenAIState
from .toolbox import definitions, owners_tools

NAME = "connection_test"
TOOL = prompt.tool(
    NAME, "Tests the connection.", {"type": "object", "properties": {"word": {"type": "string"}}}
)


async def try_tools(
    settings: OpenAISettings, state: OpenAIState, context: Context
) -> tuple[list[str], list[str]]:
    """Sentences and troubles for the owner. Their tools go too: a server may refuse a schema."""
    found = await owners_tools(settings, context)
    plain = replace(settings, user_prompt_template="{prompt}", assistant_prefill="")
    draft = Draft(plain, Utterance(f"Call {NAME} with the word OK."), "", [], [], [], {}, [])
    asking = Asking(context.http, state, draft)
    try:
        async with aclosing(asking.ask([TOOL, *definitions(settings, found)])) as outputs:
            async for _ in outputs:
                pass
    except VendorError as error:
        needed = settings.allow_forms or grounding.by_tool(settings)
        if needed or not (settings.has_only_page_functions and failures.ended_by_tools(error)):
            raise
        return [], [failures.PAGE_FUNCTIONS_REFUSED]
    said = [
        "It called a tool when asked to."
        if asking.round
        else "It called no tool when asked to, so it may not be able to use any."
    ]
    if settings.has_tools:
        said.append(f"Tools offered: {', '.join(tool.name for tool in found.tools) or 'none'}.")
    return said, found.troubles
