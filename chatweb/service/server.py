"""Runs Daphne, and on a signal lets running replies finish before it stops."""

import asyncio
import contextlib
import ctypes
import functools
import gc
import resource
import signal
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any

from channels.routing import get_default_application
from daphne.server import Server, twisted_loop
from django.core.management import CommandError
from django.db import connection

from chatweb.clients import links
from chatweb.conf import conf
from chatweb.conversations.hub import current_hub
from chatweb.jobs import runner
from chatweb.talk.outbox import DRAIN

from .daphne_limits import BoundedRequest, drain, drop_if_not_reading

Companion = Callable[[str], AbstractAsyncContextManager[object]]


def serve(host: str, port: int, companion: Companion) -> None:
    """`companion` gets the server's address, and stays entered while the server runs."""
    listener = _listen(host, port)
    _allow_many_sockets()
    _return_large_blocks()
    shown_host = f"[{host}]" if ":" in host else host
    links.listening_at = address = f"http://{shown_host}:{listener.getsockname()[1]}"
    server = _Server(listener)
    connection.close()
    # What is loaded by now stays for good; collections that skip it pause the loop far less.
    gc.collect()
    gc.freeze()
    running = twisted_loop.create_task(_run(server, companion(address)))
    running.add_done_callback(lambda _: server.stop())
    server.run()
    running.result()


class _Server(Server):  # type: ignore[misc]
    """Serves a socket that is already bound, so that a busy port is an error before start-up."""

    def __init__(self, listener: socket.socket) -> None:
        super().__init__(
            get_default_application(), ["adopted"], signal_handlers=False, server_name="chatweb"
        )
        self.endpoints: list[str] = []
        self._listener = listener

    def create_application(self, protocol: Any, scope: dict[str, Any]) -> Any:
        return super().create_application(
            protocol, scope | {DRAIN: functools.partial(drain, protocol)}
        )

    async def handle_reply(self, protocol: Any, message: dict[str, Any]) -> None:
        await super().handle_reply(protocol, message)
        if message["type"] == "websocket.send" or message.get("more_body"):
            drop_if_not_reading(protocol.transport)

    @contextlib.asynccontextmanager
    async def accepting(self) -> AsyncIterator[None]:
        from twisted.internet import reactor

        self.http_factory.buildProtocol = functools.partial(
            _bounded, self.http_factory.buildProtocol
        )
        with self._listener as listener:
            port = reactor.adoptStreamPort(listener.fileno(), listener.family, self.http_factory)
        try:
            yield
        finally:
            port.stopListening()


def _bounded(build: Callable[[Any], Any], address: Any) -> Any:
    channel = build(address)
    channel.requestFactory = BoundedRequest
    return channel


async def _run(server: _Server, companion: AbstractAsyncContextManager[object]) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        twisted_loop.add_signal_handler(number, stop.set)
    hub = await current_hub()
    async with companion:
        runner.start()
        async with server.accepting():
            await stop.wait()
        # A second signal ends the process at once.
        for number in (signal.SIGINT, signal.SIGTERM):
            twisted_loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_DFL)
        await hub.close(conf.SHUTDOWN_SECONDS)
        await asyncio.to_thread(runner.stop)
        await asyncio.sleep(0.1)  # lets the last frames leave


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=4096)
    except (OSError, OverflowError) as error:
        raise CommandError(f"Cannot listen on {host}, port {port}: {error}. Try --port.") from None
    listener.setblocking(False)
    return listener


def _allow_many_sockets() -> None:
    """The usual soft limit of 1,024 open files would be the limit on visitors."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2**20)), hard))


def _return_large_blocks() -> None:
    """After one large block, glibc would keep all of that size for later, in each thread."""
    mmap_threshold, trim_threshold = -3, -1
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).mallopt(mmap_threshold, 2**20)
        ctypes.CDLL(None).mallopt(trim_threshold, 4 * 2**20)
