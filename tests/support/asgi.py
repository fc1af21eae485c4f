"""Serves a peer's ASGI application on loopback, in the test's own loop."""

import asyncio
import contextlib
import socket

import uvicorn

from .waiting import eventually


class _Server(uvicorn.Server):
    def capture_signals(self):
        return contextlib.nullcontext()


@contextlib.asynccontextmanager
async def serving(make_app):
    """`make_app` is given the address, which is also yielded."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        options = {"log_config": None, "lifespan": "off", "timeout_graceful_shutdown": 1}
        server = _Server(uvicorn.Config(make_app(address), ws="none", **options))
        task = asyncio.create_task(server.serve([listener]))
        await eventually(lambda: server.started)
        try:
            yield address
        finally:
            # Not `should_exit`, which sse-starlette takes for the end of the whole process.
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)
            await server.shutdown()
