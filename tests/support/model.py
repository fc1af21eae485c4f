"""Scripts for the stand-in model."""

import asyncio
import json


def says(*parts):
    """Streams `parts`: text, a whole delta, seconds to pause, or an event to wait for."""

    async def script(body):
        for part in parts:
            if isinstance(part, asyncio.Event):
                await part.wait()
            elif isinstance(part, float):
                await asyncio.sleep(part)
            else:
                yield part if isinstance(part, dict) else {"content": part}

    return script


def held(standin, before="First half, ", after="second half."):
    """Makes replies stop in the middle until the returned event is set."""
    gate = asyncio.Event()
    standin.script = says(before, gate, after)
    return gate


def calls(name, arguments, pause=0.0):
    """Calls a tool for each message, and then says what came of it."""

    async def script(body):
        last = body["messages"][-1]
        if last["role"] == "tool":
            yield {"content": f"Result: `{last['content']}`"}
        else:
            await asyncio.sleep(pause)
            function = {"name": name, "arguments": json.dumps(arguments)}
            call = {"index": 0, "id": f"call_{len(body['messages'])}", "function": function}
            yield {"tool_calls": [call]}

    return script
