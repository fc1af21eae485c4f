import asyncio
import inspect


async def eventually(condition, timeout=15):
    """Polls until `condition` gives something true, and returns that."""
    async with asyncio.timeout(timeout):
        while True:
            result = condition()
            if inspect.isawaitable(result):
                result = await result
            if result:
                return result
            await asyncio.sleep(0.02)
