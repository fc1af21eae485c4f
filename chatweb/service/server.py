"""Runs the server, and on a signal lets running replies finish before it stops."""

import asyncio
import contextlib
import ctypes
import gc
import resource
import signal
import socket
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager

import uvloop
from channels.routing import get_default_application
from django.core.management import CommandError
from django.db import connection

from chatweb.clients import links
from chatweb.conf import conf
from chatweb.conversations.hub import current_hub
from chatweb.jobs import runner

from .serving.listening import BACKLOG, accepting

Companion = Callable[[str], AbstractAsyncContextManager[object]]


def serve(host: str, port: int, companion: Companion) -> None:
    """`companion` gets the server's address, and stays entered while the server runs."""
    listener = _listen(host, port)
    _allow_many_sockets()
    _return_large_blocks()
    shown_host = f"[{host}]" if ":" in host else host
    links.listening_at = address = f"http://{shown_host}:{listener.getsockname()[1]}"
    connection.close()
    uvloop.run(_run(listener, companion(address)))


async def _run(listener: socket.socket, companion: AbstractAsyncContextManager[object]) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop.set)
    application = get_default_application()
    # What is loaded by now stays for good; collections that skip it pause the loop far less.
    gc.collect()
    gc.freeze()
    hub = await current_hub()
    async with companion:
        runner.start()
        async with accepting(listener, application):
            await stop.wait()
        # A second signal ends the process at once.
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_DFL)
        await hub.close(conf.SHUTDOWN_SECONDS)
        await asyncio.to_thread(runner.stop)
        await asyncio.sleep(0.1)  # lets the last frames leave


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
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
