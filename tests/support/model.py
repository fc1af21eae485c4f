"""Scripts for the stand-in model."""

import asyncio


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
