"""The visitors of one server. In a process of their own, since files are limited for each."""

import asyncio
import gc
import time
from multiprocessing.connection import Connection
from typing import Any

import aiohttp
import uvloop

from .visitor import Visitor

CHATTING_ONE_IN = 100


def run(pipe: Connection, port: int, other_port: int, keys: list[str]) -> None:
    gc.disable()
    uvloop.run(_run(pipe, port, other_port, keys))


async def _run(pipe: Connection, port: int, other_port: int, keys: list[str]) -> None:
    async def tell(said: object) -> Any:
        pipe.send(said)
        return await asyncio.to_thread(pipe.recv)

    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as http:
        visitors, staying = [Visitor(http, port, key) for key in keys], []
        for number, visitor in enumerate(visitors):
            # The other process could not take them all: 20,000 is a common limit on files.
            spare = other_port if number % CHATTING_ONE_IN == 0 else 0
            staying.append(asyncio.create_task(visitor.stay(spare)))
            await visitors[max(number - 50, 0)].online.wait()
        await _all_online(visitors)
        await tell("connected")

        chatters, enough = visitors[::CHATTING_ONE_IN], asyncio.Event()
        chats = asyncio.gather(*(visitor.chat(enough) for visitor in chatters))
        await tell("chatting")

        await _all_online(visitors)
        back = [visitor.arrivals[-1] for visitor in visitors if len(visitor.arrivals) > 1]
        await asyncio.sleep(10)
        enough.set()
        await asyncio.wait_for(chats, 60)
        faults = [await visitor.faults(port, other_port) for visitor in chatters]
        await tell((back, sum(len(visitor.asked) for visitor in chatters), sum(faults)))


async def _all_online(visitors: list[Visitor]) -> None:
    give_up = time.monotonic() + 180
    while not all(visitor.online.is_set() for visitor in visitors):
        if time.monotonic() > give_up:
            raise RuntimeError("Some visitors did not get in.")
        await asyncio.sleep(0.2)
